// Asks before anything is done, and says how it went.

import { Refusal, changed, reason } from "./api.js";
import { byId, fieldsOf, h, update } from "./dom.js";

const TOAST_LASTS = 8000;

let toastTimer = 0;

/** @param {string} text */
export function toast(text) {
  const element = byId("toast");
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), TOAST_LASTS);
}

/** @returns {HTMLDialogElement} */
export function dialog() {
  return /** @type {HTMLDialogElement} */ (byId("dialog"));
}

/**
 * @param {string} label
 * @param {Element} control
 * @returns {Element}
 */
export function field(label, control) {
  return h("label.field", {}, h("span", {}, label), control);
}

/**
 * For a new patient's name, with the handler's limits.
 * @param {string} autocomplete
 * @returns {Element}
 */
export function nameField(autocomplete) {
  const limits = { maxlength: 64, pattern: "[A-Za-z0-9][A-Za-z0-9._@\\-]*", title: "Letters from a to z, digits and . _ - @, with no spaces" };
  return field("Name, with no spaces", h("input", { name: "name", required: true, autocomplete, autocapitalize: "none", ...limits }));
}

/**
 * @param {string} name
 * @param {[string, string][]} options each value, and its text
 * @param {string} [chosen]
 * @returns {Element}
 */
export function choice(name, options, chosen) {
  return h("select", { name }, options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

/**
 * `act` gives the sentence that reports success. A failure is shown in the dialog, which stays open.
 * @param {string} title
 * @param {Child} content
 * @param {string} verb
 * @param {(fields: Record<string, string>) => Promise<string>} act
 */
export function ask(title, content, verb, act) {
  const [box, failure] = [dialog(), h("p.failure", { role: "alert" })];
  const confirm = h("button.primary", {}, verb);
  /** @param {Event} event */
  const onsubmit = async (event) => {
    if (confirm.hasAttribute("aria-disabled")) return;
    confirm.setAttribute("aria-disabled", "true");
    try {
      toast(await act(fieldsOf(event)));
      if (box.contains(confirm)) box.close();
    } catch (error) {
      const why = reason(error) + (error instanceof Refusal ? "" : " It may or may not have been done.");
      if (box.open && box.contains(confirm)) update(failure, why);
      else toast(why);
    }
    confirm.removeAttribute("aria-disabled");
    changed();
  };
  // Cancel comes first and so has the focus, unless there is a field: a second Enter confirms nothing.
  const buttons = h("footer", {}, h("button", { type: "button", onclick: () => box.close() }, "Cancel"), confirm);
  box.replaceChildren(h("form", { onsubmit }, h("h2", { id: "dialog-title" }, title), content, failure, buttons));
  box.showModal();
}
