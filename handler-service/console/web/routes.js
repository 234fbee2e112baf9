// Picks the page for an address.

import { accountsPage } from "./accounts.js";
import { isPatient, may, state } from "./api.js";
import { editorPage } from "./editor.js";
import { historyPage } from "./history.js";
import { incidentPage } from "./incident.js";
import { patientPage } from "./patient.js";
import { patientsPage } from "./patients.js";
import { policiesPage } from "./policies.js";
import { reportPage } from "./report.js";
import { roomPage } from "./room.js";
import { rulesPage } from "./rules.js";

/** @type {Record<string, (id: string) => Sheet>} */
const PAGES = {
  incidents: incidentPage,
  history: historyPage,
  rules: rulesPage,
  accounts: accountsPage,
  patients: patientsPage,
  // No policy can be named `+`.
  policies: (name) => (name && may("admin") ? editorPage(name === "+" ? null : name) : policiesPage()),
};

/**
 * @param {string} part
 * @returns {string}
 */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/**
 * @param {string} hash
 * @returns {Route}
 */
export function route(hash) {
  const [, name = "", id = "", , report = ""] = hash.split("/").map(decoded);
  // The handler, and not this page, refuses another patient's name.
  if (name === "patients" && id) return { name, sheet: report ? reportPage(id, report) : patientPage(id) };
  if (isPatient()) return { name: "patients", sheet: patientPage(state.session?.name ?? "") };
  const make = (Object.hasOwn(PAGES, name) && PAGES[name]) || roomPage;
  const sheet = make(id);
  return { name: make === roomPage ? "" : name, sheet: { ...sheet, view: () => state.room && sheet.view(state.room) } };
}
