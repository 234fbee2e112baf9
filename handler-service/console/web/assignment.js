// Chooses whom a policy is for.

import { changed } from "./api.js";
import { field } from "./dialog.js";
import { h } from "./dom.js";
import { counted } from "./words.js";

const MOST_SHOWN = 100;

/**
 * @param {Event} event
 * @returns {HTMLInputElement}
 */
function inputOf(event) {
  return /** @type {HTMLInputElement} */ (event.target);
}

/**
 * @param {string[] | null} first null is all patients
 * @returns {{value: () => string[] | null, view: (known: string[]) => Element}}
 */
export function assignment(first) {
  const chosen = new Set(first);
  let [isForAll, search] = [first === null, ""];

  /** @type {(text: string, all: boolean) => Element} */
  const option = (text, all) => {
    const oninput = () => {
      [isForAll, search] = [all, ""];
      changed();
    };
    return h("label.tick", { key: text }, h("input", { type: "radio", name: "whom", checked: isForAll === all, oninput }), text);
  };

  /** @type {(name: string, isKnown: boolean) => Element} */
  const box = (name, isKnown) => {
    /** @param {Event} event */
    const oninput = (event) => {
      chosen[inputOf(event).checked ? "add" : "delete"](name);
      changed();
    };
    const input = h("input", { type: "checkbox", checked: chosen.has(name), oninput });
    return h("label.tick", { key: name }, input, name, !isKnown && h("span.caution", {}, "erased"));
  };

  /** @param {string[]} known */
  function picker(known) {
    /** @param {Event} event */
    const oninput = (event) => {
      search = inputOf(event).value.trim().toLowerCase();
      changed();
    };
    const exists = new Set(known);
    // One who has been erased stays in the list, so that they can be taken off.
    const matches = [...new Set([...(first ?? []), ...chosen, ...known])].filter((it) => it.includes(search)).sort();
    const shown = matches.filter((it, place) => place < MOST_SHOWN || chosen.has(it));
    const hidden = matches.length - shown.length;
    return [
      field("Find a patient", h("input", { type: "search", oninput, autocomplete: "off", form: "none" })),
      h("div.ticks", {}, shown.map((it) => box(it, exists.has(it)))),
      h("p.note", {}, `${counted(chosen.size, "patient")} chosen.${hidden ? ` Search to see ${hidden.toLocaleString()} more.` : ""}`),
    ];
  }

  return {
    value: () => (isForAll ? null : [...chosen].sort()),
    view: (known) =>
      h("fieldset.whom", {}, h("legend", {}, "Applies to"), option("All patients", true), option("Chosen patients", false), !isForAll && picker(known)),
  };
}
