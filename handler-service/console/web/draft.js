// A policy's text while it is typed, and what the handler says of it.

import { Refusal, call, changed, reason } from "./api.js";
import { byId, h } from "./dom.js";
import { sign, withCode } from "./marks.js";
import { LOAD_PATIENCE, label } from "./vitals.js";
import { capital, counted } from "./words.js";

const PAUSE_IN_TYPING = 300;

/**
 * The word at a column, and what is before and after it. Columns count characters from 1.
 * @param {string} line
 * @param {number | null} column
 * @returns {[string, string, string]}
 */
function split(line, column) {
  const before = [...line].slice(0, (column ?? 1) - 1).join("");
  const word = /^([\p{L}\p{N}_]+|.?)/u.exec(line.slice(before.length))?.[0] ?? "";
  return [before, word, line.slice(before.length + word.length)];
}

/** @param {Remark} remark */
function goTo({ line, column }) {
  const area = /** @type {HTMLTextAreaElement} */ (byId("policy-text"));
  const [lines, index] = [area.value.split("\n"), (line ?? 1) - 1];
  const [before, word] = split(lines[index] ?? "", column);
  const start = lines.slice(0, index).reduce((sum, it) => sum + it.length + 1, before.length);
  area.setSelectionRange(start, start + word.length);
  area.focus();
}

/**
 * @param {Remark} remark
 * @param {boolean} isError
 * @returns {Element}
 */
function remarkRow(remark, isError) {
  const { line, column, message, hint } = remark;
  return h(
    "li",
    {},
    sign(isError ? "bad" : "medium"),
    h("div", {}, withCode(capital(message)), hint && h("p.note", {}, withCode(capital(hint)))),
    line !== null && h("button", { type: "button", onclick: () => goTo(remark) }, `Line ${line}, column ${column ?? 1}`),
  );
}

let drafts = 0;

export class Draft {
  id = ++drafts;
  /** The last answer, which may be about an earlier text. @type {PolicyCheck | null} */
  check = null;
  /** @type {string | null} */
  #checkedText = null;
  #failure = "";
  #mustRetry = false;
  #timer = 0;
  #first;

  /** @param {string} text */
  constructor(text) {
    // As a text area has it.
    this.text = this.#first = text.replace(/\r\n?/g, "\n");
    void this.#ask();
  }

  get isChecked() {
    return this.#checkedText === this.text;
  }

  /** Asks again if the handler has not answered. */
  retry() {
    if (this.#mustRetry) void this.#ask();
  }

  async #ask() {
    const { text } = this;
    this.#mustRetry = false;
    try {
      const check = await call("POST", "policy-checks", { text }, LOAD_PATIENCE);
      // Answers can overtake each other.
      if (text === this.text) [this.check, this.#checkedText, this.#failure] = [check, text, ""];
    } catch (error) {
      if (text === this.text) [this.#failure, this.#mustRetry] = [reason(error), !(error instanceof Refusal)];
    }
    changed();
  }

  /** @param {Event} event */
  #oninput = (event) => {
    this.text = /** @type {HTMLTextAreaElement} */ (event.target).value;
    [this.#failure, this.#mustRetry] = ["", false];
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#ask(), PAUSE_IN_TYPING);
    changed();
  };

  /**
   * A copy of the text lies under the text area, to size it, number its lines and mark places.
   * @returns {Element}
   */
  #underlay() {
    const { errors = [], warnings = [] } = (this.isChecked && this.check) || {};
    const lines = this.text.split("\n").map((line, index) => {
      const remark = [...errors, ...warnings].find((it) => it.line === index + 1);
      if (!remark) return h("div", {}, line);
      const [before, word, after] = split(line, remark.column);
      return h(`div.${errors.length ? "bad" : "medium"}`, {}, before, h("span", {}, word || " "), after);
    });
    return h("div.underlay", { "aria-hidden": "true" }, lines);
  }

  /** @returns {Element} */
  #standing() {
    if (!this.isChecked || !this.check) return this.#failure ? label("doubt", `Not checked. ${this.#failure}`) : label("unknown", "Checking…");
    const { errors, warnings } = this.check;
    if (errors.length) return label("bad", counted(errors.length, "mistake"));
    return warnings.length ? label("medium", counted(warnings.length, "warning")) : label("good", "No mistakes");
  }

  /** @returns {Child} */
  view() {
    const { errors = [], warnings = [] } = this.check ?? {};
    const plain = { spellcheck: "false", autocapitalize: "none", autocomplete: "off" };
    const area = h("textarea", { id: "policy-text", "aria-label": "Policy text", "aria-invalid": errors.length > 0 && "true", oninput: this.#oninput, ...plain }, this.#first);
    const remarks = [errors.map((it) => remarkRow(it, true)), warnings.map((it) => remarkRow(it, false))];
    return [
      h("div.code", { key: "code" }, this.#underlay(), area),
      h("div", { key: "remarks", role: "status" }, this.#standing(), h(`ul.findings.${this.isChecked ? "" : "outdated"}`, {}, remarks)),
    ];
  }
}
