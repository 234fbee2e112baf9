// A patient's latest readings, and the dialog that enters one.

import { Refusal, call, now } from "./api.js";
import { ask, choice, field } from "./dialog.js";
import { fieldsOf, h, update } from "./dom.js";
import { ageOf, ago, isPaired, label, normalRange, patientPath } from "./vitals.js";
import { capital } from "./words.js";

/** How long a reading looks current, in seconds. */
const CURRENT_FOR = 120;

/** @type {Record<string, string>} */
const LEVEL_SIGNS = { high: "above", normal: "good", low: "below" };

/**
 * @param {string} level such as `high`, or `high/normal` for a pair
 * @param {boolean} isOld
 * @returns {Child}
 */
function levels(level, isOld) {
  const [first = "", second = first] = level.split("/");
  const parts = first === second ? [["", first]] : [["systolic ", first], ["diastolic ", second]];
  return parts.map(([part, own = ""]) => {
    const name = isOld && own === "normal" ? "unknown" : (LEVEL_SIGNS[own] ?? "unknown");
    return own && label(name, capital(`${part}${isOld ? "was " : ""}${own}`));
  });
}

/**
 * @param {CurrentSignal} signal
 * @returns {Element}
 */
export function readingTile(signal) {
  const { called, unit, latest } = signal;
  const isOld = !latest || Math.abs(ageOf(latest.time)) > CURRENT_FOR;
  const isOff = !isOld && /high|low/.test(latest.level ?? "");
  // A range breaks only between its words.
  const range = normalRange(signal).split(" ").map((it) => [h("span", {}, it), " "]);
  const content = latest
    ? [
        h("p.value", {}, h("strong", {}, latest.value), /\d/.test(latest.value) && h("span.note", {}, unit)),
        levels(latest.level ?? "", isOld),
        h("p.age", {}, isOld && h("strong", {}, "Not current: "), ago(latest.time)),
      ]
    : [h("p.value", {}, h("strong", {}, "–")), h("p.age", {}, "No recent reading")];
  return h(`li.tile.${isOld ? "old" : ""}.${isOff ? "off" : ""}`, { key: signal.signal }, h("h3", {}, capital(called)), content, h("p.note.range", {}, range));
}

/**
 * @param {Signal} signal
 * @returns {Child}
 */
function valueFields(signal) {
  /** @type {(name: string, text: string) => Element} */
  const one = (name, text) =>
    field(signal.unit ? `${text}, in ${signal.unit}` : text, h("input", { key: signal.signal, name, required: true, inputmode: "decimal", autocomplete: "off" }));
  return isPaired(signal) ? [one("value", "Systolic (upper)"), one("diastolic", "Diastolic (lower)")] : one("value", "Value");
}

/**
 * `1,200` may mean more than a thousand, and is left for the handler to refuse.
 * @param {string} text
 * @returns {string}
 */
function withPoint(text) {
  return text.trim().replace(/^(-?\d+),(\d{1,2})$/, "$1.$2");
}

/** @param {WholePatient} patient */
export function enterReading({ name, signals }) {
  const values = h("div.pair");
  /** @type {(chosen: string | undefined) => void} */
  const show = (chosen) => update(values, signals.filter((it) => it.signal === chosen).map(valueFields));
  show(signals[0]?.signal);
  const content = [
    h("div", { oninput: (event) => show(fieldsOf(event).signal) }, field("Vital sign", choice("signal", signals.map((it) => [it.signal, capital(it.called)])))),
    values,
    field("Taken at, if not just now", h("input", { name: "time", type: "datetime-local", max: "9999-12-31T23:59" })),
  ];
  /** The last try. The same again has the same time, and so counts once if both have arrived. */
  let tried = { what: "", at: 0 };
  ask("Enter a reading", content, "Save", async ({ signal, value = "", diastolic, time }) => {
    const parts = [value, ...(diastolic === undefined ? [] : [diastolic])].map(withPoint);
    if (Number(parts[0]) <= Number(parts[1] || NaN)) throw new Refusal("the systolic pressure must be above the diastolic");
    if (time && Date.parse(time) > now() + 60_000) throw new Refusal("that time has not come yet");
    const what = `${signal} ${parts}`;
    if (tried.what !== what) tried = { what, at: now() };
    const reading = { time: new Date(time || tried.at).toISOString(), signal, value: parts.join("/") };
    /** @type {Receipt} */
    const { stored, repeated, missing, rejected } = await call("POST", `${patientPath(name)}/readings`, { readings: [reading], entered: true }, 30_000);
    if (stored || repeated) return stored ? "The reading is saved." : "That reading was saved already.";
    throw new Refusal(`nothing is saved: ${rejected[0]?.cause ?? (missing ? "that value stands for a missing reading" : "the site no longer has this vital sign")}`);
  });
}
