// One patient, as they and the staff see it.

import { Refusal, call, changed, isPatient, may, reason } from "./api.js";
import { ask, field, toast } from "./dialog.js";
import { h } from "./dom.js";
import { card } from "./marks.js";
import { enterReading, readingTile } from "./readings.js";
import { reportFinder, reportMaker } from "./reports.js";
import { LOAD_PATIENCE, findingRow, label, mayAct, meaning, patientPath } from "./vitals.js";
import { capital, counted } from "./words.js";

/** More would push the reports off a phone's screen. */
const FIRST_VIOLATIONS = 3;
const SWITCHES = /** @type {const} */ ([
  {
    key: "collecting",
    called: "collection",
    on: "Readings from devices are stored.",
    off: "Readings from devices are thrown away. Those entered by hand still count.",
  },
  {
    key: "monitoring",
    called: "live monitoring",
    on: "New readings are checked, and the staff see each violation.",
    off: "New readings are not checked, and nobody is alerted. Reports still work.",
  },
]);

/**
 * @param {Patient} patient
 * @param {() => Promise<void>} reload
 * @returns {Element}
 */
function switches(patient, reload) {
  const rows = SWITCHES.map(({ key, called, on, off }) => {
    const isOn = patient[key];
    const turn = async () => {
      await call("PATCH", patientPath(patient.name), { [key]: !isOn }, 30_000);
      await reload().catch(() => {});
      return `${capital(called)} has ${isOn ? "stopped" : "started"}.`;
    };
    const onclick = () => (isOn ? ask(`Stop ${called}?`, h("p", {}, off), "Stop", turn) : turn().catch(reason).then(toast).then(changed));
    const verb = isOn ? "Stop" : "Start";
    return h(
      "li",
      { key },
      h("div", {}, label(isOn ? "good" : "paused", `${capital(called)} is ${isOn ? "on" : "off"}`), h("p.note", {}, isOn ? on : off)),
      mayAct() && h(`button.${isOn ? "" : "primary"}`, { onclick, "aria-label": `${verb} ${called}` }, verb),
    );
  });
  return card("Collection and monitoring", h("ul.pairs", {}, rows));
}

/** @param {Patient} patient */
function erase({ name, readings }) {
  const content = [
    h("p.caution", {}, `This erases their account, ${counted(readings, "reading")} and all their reports, and cannot be undone.`),
    h("p.note", {}, "Incidents and the audit log keep what they have recorded."),
    field("Type the patient's name to confirm", h("input", { name: "name", required: true, autocomplete: "off", autocapitalize: "none" })),
  ];
  ask(`Erase ${name}?`, content, "Erase", async (fields) => {
    if (fields.name?.trim().toLowerCase() !== name) throw new Refusal("that is not this patient's name");
    await call("DELETE", patientPath(name));
    location.hash = "#/patients";
    return "The patient is erased.";
  });
}

/**
 * @param {WholePatient} patient
 * @returns {Element}
 */
function policies(patient) {
  const rows = patient.policies.map((it) => h("li", { key: it.name }, h("h3", {}, it.name), meaning(it)));
  return card("Policies", rows.length ? h("ul.sections", {}, rows) : label("doubt", "No policy applies, so no reading is checked"));
}

/**
 * @param {WholePatient} patient
 * @returns {Element}
 */
function violations(patient) {
  const rows = patient.violations.map(findingRow);
  const earlier = rows.splice(FIRST_VIOLATIONS);
  return card("Latest live violations", [
    rows.length ? h("ul.findings", {}, rows) : h("p.note", {}, "Live monitoring has reported none."),
    earlier.length > 0 && h("details", {}, h("summary", {}, `${earlier.length} before these`), h("ul.findings", {}, earlier)),
  ]);
}

/**
 * @param {string} name
 * @returns {PlainSheet}
 */
export function patientPage(name) {
  /** @type {WholePatient | null} */
  let patient = null;
  let [asked, shown] = [0, 0];
  const [maker, finder] = [reportMaker(name), reportFinder(name)];

  async function loadPatient() {
    const own = ++asked;
    const answer = await call("GET", patientPath(name), undefined, LOAD_PATIENCE);
    // An answer from before a switch must not undo it on the screen.
    if (own > shown) [patient, shown] = [answer, own];
  }

  /** @type {(it: WholePatient) => Child} */
  const view = (it) => [
    h(
      "header.title",
      {},
      h("div", {}, h("p.kicker", {}, isPatient() ? it.name : [h("a", { href: "#/patients" }, "Patients"), h("span.tag", {}, `patient-${it.id}`)]), h("h1", {}, isPatient() ? "My vital signs" : it.name)),
      h(
        "div.buttons",
        {},
        mayAct() && h("button.primary", { onclick: () => enterReading(it) }, "Enter a reading"),
        may("admin") && h("button", { onclick: () => erase(it) }, "Erase the patient"),
      ),
    ),
    h("section", { "aria-label": "Latest readings" }, h("ul.tiles", {}, it.signals.map(readingTile))),
    h("div.columns.even", {}, h("div.stack", {}, switches(it, loadPatient), violations(it)), h("div.stack", {}, mayAct() && maker(), finder.view())),
    policies(it),
  ];

  return { title: isPatient() ? "My vital signs" : "Patient", load: () => loadPatient().then(finder.load), view: () => patient && view(patient) };
}
