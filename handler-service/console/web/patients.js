// The staff's list of patients.

import { call, changed, may } from "./api.js";
import { ask, field, nameField } from "./dialog.js";
import { fieldsOf, h } from "./dom.js";
import { table } from "./marks.js";
import { LOAD_PATIENCE, ago, label, patientLink } from "./vitals.js";
import { counted } from "./words.js";

const MOST_SHOWN = 100;

function add() {
  const content = [nameField("off"), h("p.note", {}, "Collection and live monitoring start at once. To log in, they need an account of the same name from an admin.")];
  ask("Add a patient", content, "Add", async (fields) => {
    await call("POST", "patients", fields);
    return "The patient is added.";
  });
}

/**
 * @param {Patient} patient
 * @returns {Element}
 */
function row({ name, collecting, monitoring, readings, last_reading_at, last_violation_at }) {
  /** @type {(head: string, content: Child) => Element} */
  const cell = (head, content) => h("td", { "data-head": head }, content);
  /** @type {(isOn: boolean) => Element} */
  const switched = (isOn) => (isOn ? label("good", "On") : label("paused", "Off"));
  return h(
    "tr",
    { key: name },
    h("td.name", {}, h("a", { href: patientLink(name) }, name), h("p.note", {}, counted(readings, "reading"))),
    cell("Collection", switched(collecting)),
    cell("Live monitoring", switched(monitoring)),
    cell("Last reading", last_reading_at ? ago(last_reading_at) : "None"),
    cell("Last violation", last_violation_at ? ago(last_violation_at) : "None"),
  );
}

/** @returns {PlainSheet} */
export function patientsPage() {
  /** @type {Patient[] | null} */
  let patients = null;
  let search = "";

  /** @param {Event} event */
  function oninput(event) {
    search = fieldsOf(event).search?.trim().toLowerCase() ?? "";
    changed();
  }

  /** @param {Patient[]} all */
  function list(all) {
    // An incident's device is `patient-ID`.
    const found = all.filter((it) => it.name.includes(search) || search === `patient-${it.id}`);
    if (!found.length) return h("p.empty", {}, all.length ? "No patient matches" : "There is no patient yet");
    return [
      h("div.stacked", {}, table(["Patient", "Collection", "Live monitoring", "Last reading", "Last violation"], found.slice(0, MOST_SHOWN).map(row))),
      h("p.note", {}, `${counted(found.length, "patient")}${found.length > MOST_SHOWN ? `, of whom the first ${MOST_SHOWN} are shown. Search for the others` : ""}`),
    ];
  }

  return {
    title: "Patients",
    load: async () => void (patients = await call("GET", "patients", undefined, LOAD_PATIENCE)),
    view: () => [
      h("header.title", {}, h("h1", {}, "Patients"), may("clinician") && h("button.primary", { onclick: add }, "Add a patient")),
      h(
        "section.card",
        {},
        h("form.filters", { oninput, role: "search" }, field("Search", h("input", { name: "search", type: "search", placeholder: "Name", autocomplete: "off" }))),
        patients && list(patients),
      ),
    ],
  };
}
