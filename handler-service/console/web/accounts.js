// An admin's page.

import { ROLES, call, state } from "./api.js";
import { ask, choice, field } from "./dialog.js";
import { h } from "./dom.js";
import { table } from "./marks.js";
import { spoken } from "./words.js";

/** @type {Record<Role, string>} */
const RIGHTS = {
  patient: "Sees and manages only their own vital signs",
  viewer: "Sees everything, and changes nothing",
  clinician: "Acknowledges, resets and overrides",
  engineer: "Also reloads specs and tests channels",
  admin: "Also manages accounts",
};

/**
 * @param {Role} role
 * @returns {Element}
 */
function roleField(role) {
  const roles = ROLES.filter((it) => it !== "patient" || it === role || state.site?.vitals);
  return field("Role", choice("role", roles.map((it) => [it, spoken(it)]), role));
}

/**
 * @param {string} label
 * @param {boolean} required
 * @returns {Element}
 */
function passwordField(label, required) {
  return field(label, h("input", { name: "password", type: "password", required, minlength: 12, autocomplete: "new-password" }));
}

/** @returns {Child} */
function patientNote() {
  return state.site?.vitals === true && h("p.note", {}, "A patient's account opens the data of the patient with the same name, who is added if need be.");
}

function add() {
  const name = field("Name", h("input", { name: "name", required: true, autocomplete: "off", autocapitalize: "none" }));
  ask("Add an account", [name, roleField("viewer"), patientNote(), passwordField("Password, of at least 12 characters", true)], "Add", async (fields) => {
    await call("POST", "accounts", fields);
    return "The account is added.";
  });
}

/**
 * @param {Account} account
 * @returns {Element}
 */
function row({ name, role }) {
  const path = `accounts/${encodeURIComponent(name)}`;
  const change = () =>
    ask(`Change ${name}`, [roleField(role), patientNote(), passwordField("New password, if any", false)], "Change", async (fields) => {
      await call("PATCH", path, { role: fields.role, password: fields.password || undefined });
      return "The account is changed.";
    });
  const warning =
    role === "patient" ? "They can no longer log in. Their readings and reports stay until the patient is erased." : "Every screen on which they are logged in stops showing the room.";
  const remove = () =>
    ask(`Remove ${name}?`, h("p", {}, warning), "Remove", async () => {
      await call("DELETE", path);
      return "The account is removed.";
    });
  const buttons = [
    h("button", { onclick: change, "aria-label": `Change ${name}` }, "Change"),
    h("button", { onclick: remove, "aria-label": `Remove ${name}` }, "Remove"),
  ];
  return h(
    "tr",
    { key: name },
    h("td", {}, h("strong", {}, name)),
    h("td.wide", {}, spoken(role), h("p.note", {}, RIGHTS[role])),
    h("td", {}, name === state.session?.name ? h("span.note", {}, "This is you") : h("div.buttons", {}, buttons)),
  );
}

/** @returns {Sheet} */
export function accountsPage() {
  /** @type {Account[]} */
  let accounts = [];
  return {
    title: "Accounts",
    load: async () => void (accounts = await call("GET", "accounts")),
    view: () => [
      h("header.title", {}, h("h1", {}, "Accounts"), h("button.primary", { onclick: add }, "Add an account")),
      h("section.card", {}, table(["Name", "Role", "Actions"], accounts.map(row))),
    ],
  };
}
