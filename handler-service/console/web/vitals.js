// What the pages about vital signs share.

import { isPatient, may, now } from "./api.js";
import { h } from "./dom.js";
import { sign } from "./marks.js";
import { dated, span } from "./words.js";

/** A load that hangs keeps the next from starting. In milliseconds. */
export const LOAD_PATIENCE = 15_000;

/** Each one's sign and name. @type {Record<Verdict, [string, string]>} */
const VERDICTS = {
  safe: ["good", "Safe"],
  unsafe: ["bad", "Unsafe"],
  partly_checked: ["doubt", "Only partly checked"],
  unchecked: ["doubt", "Not checked"],
};

/**
 * @param {string} name
 * @returns {string} below /v1/
 */
export function patientPath(name) {
  return `patients/${encodeURIComponent(name)}`;
}

/**
 * @param {string} name
 * @returns {string}
 */
export function patientLink(name) {
  return `#/${patientPath(name)}`;
}

/**
 * Whether the user may change things for the patient on the page.
 * @returns {boolean}
 */
export function mayAct() {
  return isPatient() || may("clinician");
}

/**
 * @param {string} name of its sign
 * @param {string} text
 * @returns {Element}
 */
export function label(name, text) {
  return h(`span.state.${name}`, {}, sign(name), text);
}

/**
 * One that this page does not know must not look safe.
 * @param {Verdict} verdict
 * @returns {[string, string]}
 */
export function verdictOf(verdict) {
  return VERDICTS[verdict] ?? VERDICTS.unchecked;
}

/**
 * @param {string} time
 * @returns {number} in seconds
 */
export function ageOf(time) {
  return (now() - Date.parse(time)) / 1000;
}

/**
 * @param {string} time
 * @returns {Element}
 */
export function ago(time) {
  const age = ageOf(time);
  return h("time", { datetime: time, title: dated(time) }, age < -60 ? `dated ${span(-age)} ahead` : `${span(age)} ago`);
}

/**
 * @param {Signal} signal
 * @returns {boolean}
 */
export function isPaired({ signal, bands }) {
  return signal === "BP" || Boolean(bands.diastolic);
}

/**
 * @param {Signal} signal
 * @returns {string}
 */
export function normalRange({ bands }) {
  const ranges = [bands.normal, bands.diastolic].flatMap((it) => (it ? [it.join("–")] : []));
  return ranges.length ? `Normal: ${ranges.join(" / ")}` : "";
}

/**
 * Its lines keep their depth when they wrap, which spaces would not do.
 * @param {string} text
 * @returns {Element}
 */
export function english(text) {
  /** The lists that are open, outermost first. */
  const lists = [h("ul.reading")];
  for (const line of text.split("\n")) {
    lists.length = Math.min(lists.length, Math.floor((line.length - line.trimStart().length) / 2) + 1);
    const inner = h("ul");
    lists.at(-1)?.append(h("li", {}, line.trim(), inner));
    lists.push(inner);
  }
  return h("div", { key: "english" }, lists[0] ?? null);
}

/**
 * In plain English, or why it watches nobody.
 * @param {Policy} policy
 * @returns {Child}
 */
export function meaning(policy) {
  if (policy.english !== null) return english(policy.english);
  return h("div", { key: "error" }, label("bad", "This policy does not run"), h("p.note", {}, policy.error));
}

/**
 * @param {Policy} policy
 * @returns {Element}
 */
export function source({ text }) {
  return h("details", {}, h("summary", {}, "The policy as written"), h("p.formula.source", {}, text.trimEnd()));
}

/**
 * @param {Finding} finding
 * @returns {Element}
 */
export function findingRow({ policy, time, explanation }) {
  return h("li", {}, sign("bad"), h("div", {}, explanation, h("p.note", {}, `${dated(time)} · ${policy}`)));
}
