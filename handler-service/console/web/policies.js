// The policies in force.

import { call, may } from "./api.js";
import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { priorityLabel } from "./marks.js";
import { LOAD_PATIENCE, label, meaning, patientLink, source } from "./vitals.js";
import { dated, person } from "./words.js";

const MOST_NAMES = 8;

/**
 * @param {string[] | null} patients
 * @returns {Child}
 */
function assignment(patients) {
  if (patients === null) return "All patients";
  if (!patients.length) return label("doubt", "Nobody");
  const links = patients.slice(0, MOST_NAMES).map((it, place) => [place > 0 && ", ", h("a", { href: patientLink(it) }, it)]);
  return [links, patients.length > MOST_NAMES && ` and ${patients.length - MOST_NAMES} more`];
}

/** @param {string} name */
function remove(name) {
  ask(`Remove ${name}?`, h("p", {}, "It stops watching its patients at once. Reports keep the versions that they used."), "Remove", async () => {
    await call("DELETE", `policies/${encodeURIComponent(name)}`);
    return "The policy is removed.";
  });
}

/**
 * @param {StaffPolicy} policy
 * @returns {Element}
 */
function policyCard(policy) {
  const { name, version, priority, patients, changed_at, changed_by } = policy;
  const buttons = [
    h("a.button", { href: `#/policies/${encodeURIComponent(name)}`, "aria-label": `Edit ${name}` }, "Edit"),
    h("button", { onclick: () => remove(name), "aria-label": `Remove ${name}` }, "Remove"),
  ];
  /** @type {[string, Child][]} */
  const facts = [
    ["Version", String(version)],
    ["Priority", priorityLabel(priority)],
    ["Applies to", assignment(patients)],
    ["Changed", `${dated(changed_at)}, by ${person(changed_by)}`],
  ];
  return h(
    "section.card.policy",
    { key: name },
    h("header", {}, h("h2", {}, name), may("admin") && h("div.buttons", {}, buttons)),
    h(
      "div.columns",
      {},
      h("div", {}, meaning(policy), source(policy)),
      h("ul.pairs", {}, facts.map(([what, value]) => h("li", {}, h("span.note", {}, what), h("span", {}, value)))),
    ),
  );
}

/** @returns {PlainSheet} */
export function policiesPage() {
  /** @type {StaffPolicy[] | null} */
  let policies = null;
  return {
    title: "Policies",
    load: async () => void (policies = await call("GET", "policies", undefined, LOAD_PATIENCE)),
    view: () => [
      h("header.title", {}, h("h1", {}, "Policies"), may("admin") && h("a.button.primary", { href: "#/policies/+" }, "Add a policy")),
      policies && (policies.length ? policies.map(policyCard) : h("p.card.empty", {}, "There is no policy, so no reading is checked.")),
    ],
  };
}
