// Signs and labels. None of them relies on colour alone.

import { h } from "./dom.js";
import { person, spoken } from "./words.js";

/** Each is a filled shape, and the strokes on it. @type {Record<string, [string, string]>} */
const SIGNS = {
  high: ["M7.7 1.5h8.6l6.2 6.2v8.6l-6.2 6.2H7.7l-6.2-6.2V7.7z", "M7.5 7v6M12 7v6M16.5 7v6M7.5 17v0M12 17v0M16.5 17v0"],
  medium: ["M12 1.5 23.5 22H.5z", "M10 11v4M14 11v4M10 18.5v0M14 18.5v0"],
  low: ["M12 1.5a10.5 10.5 0 1 0 0 21 10.5 10.5 0 0 0 0-21z", "M12 7v6M12 17v0"],
  good: ["M12 1.5a10.5 10.5 0 1 0 0 21 10.5 10.5 0 0 0 0-21z", "m7.5 12.5 3 3 6-7"],
  bad: ["M2 2h20v20H2z", "m8 8 8 8m0-8-8 8"],
  paused: ["M12 .5 23.5 12 12 23.5 .5 12z", "M10 9v6M14 9v6"],
  above: ["M12 1.5 23.5 22H.5z", "M12 18.5v-8m-3 3 3-3 3 3"],
  below: ["M12 22.5 .5 2h23z", "M12 5.5v8m-3-3 3 3 3-3"],
  doubt: ["M12 .5 23.5 12 12 23.5 .5 12z", "M9.5 9.5a2.5 2.5 0 1 1 3.6 2.2c-.7.4-1.1.8-1.1 1.3M12 16.8v0"],
  unknown: ["M12 1.5a10.5 10.5 0 1 0 0 21 10.5 10.5 0 0 0 0-21z", "M8 12h8"],
};

/** The sign of each state of a part, a rule, a link or a channel. @type {Record<string, string>} */
const STATES = {
  running: "good",
  up: "good",
  overridden: "paused",
  shadow: "paused",
  degraded: "bad",
  halted: "bad",
  reset_failed: "bad",
  suspended: "bad",
  unreachable: "bad",
  down: "bad",
};

/**
 * @param {string} name
 * @returns {Element}
 */
export function sign(name) {
  const [shape, strokes] = SIGNS[name] ?? ["", ""];
  const drawing = [h("path.shape", { d: shape }), h("path.strokes", { d: strokes })];
  return h(`svg.sign.${name}`, { viewBox: "0 0 24 24", "aria-hidden": "true" }, drawing);
}

/**
 * @param {Priority} priority
 * @returns {Element}
 */
export function priorityLabel(priority) {
  return h(`span.priority.${priority}`, {}, sign(priority), spoken(priority));
}

/**
 * @param {string} state
 * @param {string} [text]
 * @returns {Element}
 */
export function stateLabel(state, text = spoken(state)) {
  const name = STATES[state] ?? "unknown";
  return h(`span.state.${name}`, {}, sign(name), text);
}

/**
 * @param {Incident} incident
 * @returns {Child}
 */
export function tags({ state, acknowledged_by, escalated_at, shadow, ongoing, blocked }) {
  const standing = state === "acknowledged" ? `Acknowledged by ${person(acknowledged_by ?? "")}` : spoken(state);
  const texts = [standing, escalated_at && "Escalated", blocked > 0 && "Blocked", ongoing && "Ongoing", shadow && "Shadow mode"];
  return h("span.tags", {}, texts.map((text) => (text ? h("span.tag", {}, text) : null)));
}

/**
 * @param {string} title
 * @param {Child} content
 * @param {Child} [tools]
 * @returns {Element}
 */
export function card(title, content, tools = null) {
  return h("section.card", { key: title }, h("header", {}, h("h2", {}, title), tools), content);
}

/**
 * @param {string[]} heads
 * @param {Element[]} rows
 * @returns {Element}
 */
export function table(heads, rows) {
  const head = h("tr", {}, heads.map((it) => h("th", { scope: "col" }, it)));
  return h("table", {}, h("thead", {}, head), h("tbody", {}, rows));
}

/**
 * The engine puts formulas between backticks.
 * @param {string} sentence
 * @returns {Child}
 */
export function withCode(sentence) {
  const parts = sentence.split("`");
  return parts.length % 2 ? parts.map((part, place) => (place % 2 ? h("code", {}, part) : part)) : sentence;
}
