// The rooms of a cluster: how each stands, and who serves it.

import { h } from "./dom.js";
import { card, priorityLabel, stateLabel, table, withCode } from "./marks.js";
import { counted, spoken } from "./words.js";

/**
 * What is wrong with it, if anything is.
 * @param {ClusterRoom} room
 * @returns {string}
 */
export function troubleOf({ leader, handler }) {
  if (!leader) return "No leader";
  if (!handler) return "No handler";
  return handler.state === "running" ? "" : spoken(handler.state);
}

/**
 * @param {ClusterRoom} room
 * @returns {Element}
 */
function row(room) {
  const { id, name, leader, handler } = room;
  // The address comes from another process, and must not be one that runs a script.
  const link = handler?.console?.match(/^https?:\/\//) ? h("a", { href: handler.console }, name) : name;
  const incidents = handler?.priority
    ? [h("p", {}, priorityLabel(handler.priority)), h("p.note", {}, `${counted(handler.active_incidents, "active incident")}: `, withCode(handler.message ?? ""))]
    : handler ? "None" : "Not known";
  return h(
    "tr",
    { key: id },
    h("td", {}, h("strong", {}, link)),
    h("td", {}, stateLabel(leader && handler ? handler.state : "unreachable", troubleOf(room) || "Running")),
    h("td.wide", {}, incidents),
    h("td", {}, leader?.member ?? "None", h("p.note", {}, `Handler: ${handler?.member ?? "none"}`)),
    h("td", {}, leader && `${leader.lag_ms.toFixed(1)} ms`, handler?.entries_waiting ? h("p.note", {}, `${handler.entries_waiting} entries wait`) : null),
    h("td", {}, leader && h("code", {}, leader.spec.slice(0, 12)), leader?.shadow ? h("p.note", {}, `In shadow: ${leader.shadow.slice(0, 12)}`) : null),
  );
}

/**
 * Those that need attention come first.
 * @param {ClusterRoom[]} rooms
 * @returns {Element}
 */
export function roomsCard(rooms) {
  /** @type {(room: ClusterRoom) => number} */
  const urgency = (it) => (troubleOf(it) ? 2 : 0) + (it.handler?.active_incidents ? 1 : 0);
  const sorted = [...rooms].sort((a, b) => urgency(b) - urgency(a));
  return card("Rooms", table(["Room", "State", "Incidents", "Leader", "Lag", "Specs"], sorted.map(row)));
}
