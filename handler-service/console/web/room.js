// The room at a glance.

import { acknowledgeButton, endOverrideButton, overrideButton, resetButton } from "./actions.js";
import { call, changed, may, reason, state } from "./api.js";
import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { card, priorityLabel, stateLabel, tags } from "./marks.js";
import { roomsCard } from "./rooms.js";
import { counted, headline, nameOf, person, span, spoken } from "./words.js";

/** @type {Record<string, string>} */
const PROTOCOLS = { webhook: "Webhook", alertmanager: "Alertmanager", mllp: "HL7 PCD-04", fhir: "FHIR", syslog: "Syslog", syslog_udp: "Syslog" };

/**
 * @param {Incident} incident
 * @param {Room} room
 * @returns {Element}
 */
function incidentRow(incident, room) {
  const age = span((Date.parse(room.now) - Date.parse(incident.last_at)) / 1000);
  const place = incident.room === room.room ? incident.device : `${incident.device}, ${incident.room}`;
  const facts = [nameOf(incident), place, `${age} ago`, incident.count > 1 && counted(incident.count, "time")];
  return h(
    `li.incident.${incident.priority}.${incident.state}`,
    { key: incident.id },
    priorityLabel(incident.priority),
    h("div", {}, h("a", { href: `#/incidents/${incident.id}` }, headline(incident)), h("p.note", {}, facts.filter(Boolean).join(" · ")), tags(incident)),
    acknowledgeButton(incident),
  );
}

/**
 * @param {Device} device
 * @param {Room} room
 * @returns {Element}
 */
function deviceTile(device, room) {
  const links = device.links.map(({ kind, to, state }) =>
    h("li", {}, h("span", {}, kind === "device" || kind === to ? spoken(kind) : `${spoken(kind)} ${to}`), stateLabel(state, state === "unused" ? "No traffic yet" : undefined)),
  );
  const hasRules = device.links.some((it) => it.kind === "monitor");
  const isOverridden = room.status?.overrides.some((it) => it.rule === null && it.service === device.name);
  return h(
    `li.device.${device.state}`,
    { key: device.name },
    h("header", {}, h("h3", {}, device.device), stateLabel(device.shadow && device.state === "running" ? "shadow" : device.state)),
    device.room !== room.room && h("p.note", {}, device.room),
    h("ul.pairs", {}, links),
    hasRules && !isOverridden && overrideButton({ device: device.name }),
  );
}

/**
 * A device's override is also in force at its own monitors, and a rule's at each that has it.
 * @param {Room} room
 * @returns {Child}
 */
function overrides({ status, devices }) {
  const all = (status?.overrides ?? []).filter((it) => it.rule !== null || devices.some((own) => own.name === it.service));
  const rows = [...new Map(all.map((it) => [it.rule ?? ` ${it.service}`, it]))].map(([key, it]) =>
    h(
      "li",
      { key },
      h(
        "div",
        {},
        stateLabel("overridden", `${it.rule ? `Rule ${it.rule}` : `All rules of ${it.service}`}, for ${span(it.seconds_left)} more`),
        h("p.note", {}, `${person(it.by)}: ${it.reason}`),
      ),
      endOverrideButton(it.rule ? { rule: it.rule } : { device: it.service }),
    ),
  );
  return rows.length > 0 && card("Overrides", h("ul.pairs.roomy", {}, rows));
}

function testChannels() {
  ask("Send a test alert?", h("p", {}, "Each channel gets one, of low priority. Staff may be paged."), "Send", async () => {
    /** @type {{channel: string, failure: string | null}[]} */
    const results = await call("POST", "channels/test");
    return results.map((it) => `${it.channel}: ${it.failure ?? "sent"}.`).join(" ");
  });
}

/**
 * @param {Channel[]} all
 * @returns {Element}
 */
function channels(all) {
  const rows = all.map(({ name, protocol, works, waiting, failure }) => {
    const about = [PROTOCOLS[protocol], waiting > 0 && `${waiting} waiting`, failure].filter(Boolean).join(" · ");
    const label = works === null ? stateLabel("unused", "Not tried yet") : stateLabel(works ? "up" : "down");
    return h("li", { key: name }, h("div", {}, name, h("p.note", {}, about)), label);
  });
  const test = may("engineer") && all.length > 0 && h("button", { onclick: testChannels }, "Test");
  return card("Alert channels", rows.length ? h("ul.pairs", {}, rows) : h("p.note", {}, "None. Incidents show only on this console."), test);
}

/** @returns {Child} */
function vitalSigns() {
  const links = [h("a.button", { href: "#/patients" }, "See the patients"), h("a.button", { href: "#/policies" }, "See the policies")];
  const about = "A reading that breaks a policy opens an incident here, while its patient has live monitoring.";
  return state.site?.vitals === true && card("Vital signs", [h("p.note", {}, about), h("div.buttons", {}, links)]);
}

/** @returns {Sheet} */
export function roomPage() {
  let outcome = "";

  /** @param {string} fault */
  async function play(fault) {
    outcome = "Playing…";
    changed();
    outcome = await call("POST", `simulation/${fault}`).then((it) => it.outcome, reason);
    changed();
  }

  /** @type {(simulation: Simulation) => Element} */
  const simulated = ({ displays, faults }) =>
    card("Simulated surgery", [
      h("ul.pairs", {}, displays.map(([name, text]) => h("li", {}, h("span", {}, name), h("code", {}, text)))),
      may("clinician") &&
        h("div.faults", {}, faults.map((it) => h("button", { onclick: () => play(it.name) }, h("strong", {}, it.title), h("span.note", {}, it.description)))),
      h("p.note", { role: "status" }, outcome),
    ]);

  /** @param {Room} room */
  function view(room) {
    const incidents = room.incidents.map((it) => incidentRow(it, room));
    const monitors = room.monitors.map((it) => h("li", { key: it.name }, h("span", {}, it.name), stateLabel(it.state)));
    // A hospital's incidents are those of its rooms.
    if (room.rooms && !room.devices.length && !incidents.length) return [h("header.title", {}, h("h1", {}, room.room)), roomsCard(room.rooms)];
    return [
      h("header.title", {}, h("h1", {}, room.room), resetButton(room)),
      room.rooms && roomsCard(room.rooms),
      h(
        "div.columns",
        {},
        h(
          "div.stack",
          {},
          card("Open incidents", incidents.length ? h("ul.incidents", {}, incidents) : h("p.empty", {}, "None")),
          overrides(room),
          room.devices.length > 0 && card("Devices and links", h("ul.devices", {}, room.devices.map((it) => deviceTile(it, room)))),
        ),
        h(
          "div.stack",
          {},
          room.simulation && simulated(room.simulation),
          vitalSigns(),
          monitors.length > 0 && card("Monitors", h("ul.pairs", {}, monitors)),
          channels(room.channels),
        ),
      ),
    ];
  }

  return { title: "Room", view };
}
