// What a clinician can do, each behind a confirmation.

import { call, may, state } from "./api.js";
import { ask, choice, field } from "./dialog.js";
import { h } from "./dom.js";
import { hasDevices } from "./shell.js";
import { counted, isOfVitals, nameOf } from "./words.js";

/** @typedef {{rule: string} | {device: string}} Subject */

/** @type {[string, string][]} */
const LENGTHS = [["5min", "5 minutes"], ["15min", "15 minutes"], ["30min", "30 minutes"], ["1h", "1 hour"], ["4h", "4 hours"]];

/** @returns {Element} */
function audited() {
  return h("p.note", {}, `The audit log will name you, ${state.session?.name}.`);
}

/** @returns {Element} */
function reasonField() {
  return field("Reason", h("input", { name: "reason", required: true, maxlength: 1000, autocomplete: "off" }));
}

/**
 * @param {Subject} subject
 * @returns {string}
 */
function named(subject) {
  return "rule" in subject ? `rule ${subject.rule}` : `all rules of ${subject.device}`;
}

/**
 * @param {Incident} incident
 * @returns {Child}
 */
export function acknowledgeButton(incident) {
  const content = [
    h("p.quote", {}, incident.message),
    h("p", {}, "It stops sounding and will not escalate. It stays on the screen until it is over."),
    audited(),
  ];
  const onclick = () =>
    ask("Acknowledge this incident?", content, "Acknowledge", async () => {
      await call("POST", `incidents/${incident.id}/acknowledge`);
      return "The incident is acknowledged.";
    });
  const label = `Acknowledge: ${nameOf(incident)}`;
  return may("clinician") && incident.state === "active" && h("button.primary", { key: "acknowledge", onclick, "aria-label": label }, "Acknowledge");
}

/**
 * @param {Room} room
 * @returns {Child}
 */
export function resetButton(room) {
  const onclick = () => {
    const unseen = room.incidents.filter((it) => it.state === "active" && it.kind === "violation" && !isOfVitals(it)).length;
    const rooms = new Set(room.devices.map((it) => it.room));
    const content = [
      h("p", {}, "Each device that has a safe state is put in it, which can stop therapy. All rules forget their history, halts end, and their incidents are resolved."),
      rooms.size > 1 && h("p.caution", {}, `This resets every room of the site: ${[...rooms].join(", ")}.`),
      unseen > 0 && h("p.caution", {}, `That includes ${counted(unseen, "incident")} which nobody has acknowledged.`),
      audited(),
    ];
    ask("Reset the room?", content, "Reset", async () => {
      await call("POST", "reset");
      return "The room is reset.";
    });
  };
  return may("clinician") && hasDevices(room) && h("button", { key: "reset", onclick }, "Reset the room");
}

/**
 * @param {Subject} subject
 * @returns {Child}
 */
export function overrideButton(subject) {
  const onclick = () => {
    const content = [
      h("p.caution", {}, "Commands that would be blocked will reach the device. They are still reported."),
      field("For", choice("for", LENGTHS)),
      reasonField(),
      audited(),
    ];
    ask(`Override ${named(subject)}?`, content, "Override", async (fields) => {
      await call("POST", "overrides", { ...subject, ...fields });
      return "The override is in force, and ends by itself.";
    });
  };
  return may("clinician") && h("button", { key: "override", onclick, "aria-label": `Override ${named(subject)}` }, "Override");
}

/**
 * @param {Subject} subject
 * @returns {Child}
 */
export function endOverrideButton(subject) {
  const onclick = () =>
    ask(`End the override of ${named(subject)}?`, [reasonField(), audited()], "End override", async (fields) => {
      await call("POST", "overrides/end", { ...subject, ...fields });
      return "The override has ended.";
    });
  return may("clinician") && h("button", { key: "end", onclick, "aria-label": `End override of ${named(subject)}` }, "End override");
}
