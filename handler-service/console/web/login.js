// The page for those who are not logged in, on which a patient can also register.

import { Refusal, call, changed, reason, state } from "./api.js";
import { field, nameField } from "./dialog.js";
import { fieldsOf, h } from "./dom.js";
import { sign } from "./marks.js";
import { brand } from "./shell.js";

let failure = "";
let registers = false;
let isBusy = false;

/** @param {Event} event */
async function onsubmit(event) {
  if (isBusy) return;
  const { name, password, again } = fieldsOf(event);
  isBusy = true;
  try {
    if (again !== undefined) {
      if (again !== password) throw new Refusal("the two passwords differ");
      await call("POST", "registration", { name, password }, 30_000);
      // If the login fails now, another try must not register again.
      registers = false;
    }
    const session = await call("POST", "session", { name, password }, 10_000);
    Object.assign(state, { session, lostSince: null, wasLoggedOut: false });
    failure = "";
  } catch (error) {
    failure = reason(error);
  }
  isBusy = false;
  changed();
}

function turn() {
  [registers, failure] = [!registers, ""];
  changed();
  document.querySelector("input")?.focus();
}

/** @returns {Child} */
function loginFields() {
  return [
    h("h1", {}, "Log in to Interlock"),
    field("Name", h("input", { name: "name", required: true, autofocus: true, autocomplete: "username", autocapitalize: "none" })),
    field("Password", h("input", { name: "password", type: "password", required: true, autocomplete: "current-password" })),
  ];
}

/** @returns {Child} */
function registrationFields() {
  const secret = { type: "password", required: true, minlength: 12, maxlength: 256, autocomplete: "new-password" };
  return [
    h("h1", {}, "Register as a patient"),
    nameField("username"),
    field("Password, of at least 12 characters", h("input", { name: "password", ...secret })),
    field("The same password again", h("input", { name: "again", ...secret })),
  ];
}

/**
 * @param {boolean} isStaffScreen
 * @returns {Child}
 */
export function loginPage(isStaffScreen) {
  const isOpen = state.site?.open === true;
  const isNew = isOpen && registers;
  const warning = h("div", {}, h("strong", {}, "Your login has ended"), h("p", {}, isStaffScreen ? "This screen no longer shows the room." : "Log in again to see your readings."));
  const caution = state.site?.vitals
    ? "Interlock is not a certified medical device, and does not call for help. In an emergency, call the emergency services."
    : "No incident is shown until someone logs in. Interlock is not a certified medical device, and its alerts are secondary notifications.";
  return [
    state.wasLoggedOut && h(`div.banner.lost.${isStaffScreen ? "unseen" : ""}`, { key: "ended", role: "alert" }, sign("bad"), warning),
    h(
      "main.login",
      { key: "login" },
      h(
        "form.card",
        { key: String(isNew), onsubmit },
        brand(),
        isNew ? registrationFields() : loginFields(),
        h("p.failure", { role: "alert" }, failure),
        h("button.primary", {}, isNew ? "Register" : "Log in"),
        isOpen && h("button", { type: "button", onclick: turn }, isNew ? "I have an account" : "Register as a patient"),
        h("p.note", {}, caution),
      ),
    ),
  ];
}
