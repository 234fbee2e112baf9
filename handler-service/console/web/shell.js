// What surrounds every page: the navigation, and the banner that says how the room stands.

import { call, changed, isPatient, may, state } from "./api.js";
import { ask, field } from "./dialog.js";
import { byId, h } from "./dom.js";
import { sign } from "./marks.js";
import { troubleOf } from "./rooms.js";
import { soundState, toggleSound } from "./sound.js";
import { clock, counted, spoken } from "./words.js";

/** @type {Record<string, [string, string]>} */
const TROUBLES = {
  reset_failed: ["high", "The reset has failed"],
  halted: ["high", "Halted"],
  resetting: ["medium", "Resetting"],
  degraded: ["medium", "Degraded"],
  overridden: ["medium", "An override is in force"],
};
const SOUND = { on: "Sound on", off: "Sound off", blocked: "Tap to allow sound" };
const URGENCY = ["good", "low", "medium", "high"];

/**
 * @param {Room} room
 * @returns {string[]}
 */
function details({ status, channels }) {
  if (!status) return [];
  /** @type {[string, string[]][]} */
  const lists = [
    ["Blocking until a reset", status.halted.map((it) => it.rule)],
    ["Only stop commands pass at", status.suspended],
    ["No answer from", status.unreachable],
    ["Cannot write the journal of", status.journal_failing],
    ["Overridden", [...new Set(status.overrides.map((it) => it.rule ?? it.service))]],
    ["Alerts do not reach", channels.filter((it) => it.works === false).map((it) => it.name)],
  ];
  return lists.filter(([, names]) => names.length).map(([label, names]) => `${label}: ${names.join(", ")}.`);
}

/**
 * A site that only serves vital signs has none, and so no rules and nothing to reset.
 * @param {Room} room
 * @returns {boolean}
 */
export function hasDevices(room) {
  return room.devices.length + room.monitors.length > 0;
}

/**
 * As `standing`, for a hospital's screen. Nothing if all its rooms are well.
 * @param {ClusterRoom[]} rooms
 * @returns {[string, string, string] | null}
 */
function standingOfRooms(rooms) {
  const troubled = rooms.filter((it) => troubleOf(it) || it.handler?.priority);
  if (!troubled.length) return null;
  /** @type {(room: ClusterRoom) => string[]} */
  const tones = (it) => [it.handler?.priority ?? "low", it.leader && it.handler ? (TROUBLES[it.handler.state]?.[0] ?? "low") : "high"];
  const worst = [...URGENCY].reverse().find((tone) => troubled.some((it) => tones(it).includes(tone))) ?? "high";
  const sentences = troubled.slice(0, 5).map((it) => `${it.name}: ${troubleOf(it) || it.handler?.message}.`);
  return [worst, `Attention in ${counted(troubled.length, "room")}`, sentences.join(" ")];
}

/**
 * Its tone, its headline and the sentence below. Only a room that is known to be well is green.
 * @returns {[string, string, string]}
 */
export function standing() {
  const { room, lostSince } = state;
  if (lostSince !== null) {
    const advice = room?.devices.length ? " Check the devices themselves." : "";
    return ["lost", "Connection lost", `Nothing heard since ${clock(lostSince)}. What this screen shows is out of date.${advice}`];
  }
  if (!room?.status) return ["unknown", "Connecting", "The state of the room is not known yet."];
  const ofRooms = room.rooms && !hasDevices(room) && standingOfRooms(room.rooms);
  if (ofRooms) return ofRooms;
  const active = room.incidents.filter((it) => it.state === "active");
  const hasBadLink = room.devices.some((it) => it.state === "degraded") || room.channels.some((it) => it.works === false);
  const [tone, trouble] = TROUBLES[room.status.state === "running" && hasBadLink ? "degraded" : room.status.state] ?? ["good", ""];
  const lead = active[0];
  const headlines = [trouble, lead && `${counted(active.length, "active incident")}`].filter(Boolean);
  const sentences = [lead && `${spoken(lead.priority)} priority: ${lead.message}.`, ...details(room)].filter(Boolean);
  if (headlines.length) {
    const worst = lead && URGENCY.indexOf(lead.priority) > URGENCY.indexOf(tone) ? lead.priority : tone;
    return [worst, headlines.join(" · "), sentences.join(" ")];
  }
  if (room.incidents.length) return ["low", counted(room.incidents.length, "acknowledged incident"), hasDevices(room) ? "All rules are running." : ""];
  if (room.devices.some((it) => it.shadow)) return ["low", "Shadow mode", "Violations are reported, and not blocked."];
  if (room.rooms && !hasDevices(room)) return ["good", "All rooms are running", "No active incidents."];
  if (!hasDevices(room)) return ["good", "No open incidents", "Only patients with live monitoring raise them."];
  return ["good", "All rules are running", "No open incidents."];
}

/** @returns {Element} */
export function banner() {
  const [tone, headline, sentence] = standing();
  const isUnseen = !isPatient() && (state.lostSince !== null || state.room?.incidents[0]?.state === "active");
  return h(
    `div.banner.${tone}.${isUnseen ? "unseen" : ""}`,
    { key: "banner", role: "alert" },
    sign(tone === "lost" ? "bad" : tone),
    h("div", {}, h("strong", {}, headline), h("p", {}, sentence)),
  );
}

function changePassword() {
  const content = [
    field("Current password", h("input", { name: "current", type: "password", required: true, autocomplete: "current-password" })),
    field("New password, of at least 12 characters", h("input", { name: "new", type: "password", required: true, minlength: 12, autocomplete: "new-password" })),
    h("p.note", {}, "This logs you out on every screen."),
  ];
  ask("Change your password", content, "Change", async (fields) => {
    await call("PUT", "session/password", fields);
    Object.assign(state, { session: null, room: null });
    return "The password is changed.";
  });
}

function logOut() {
  const warning = isPatient() ? "Collection and live monitoring stay as they are." : "This screen will stop showing the room.";
  ask("Log out?", h("p", {}, warning), "Log out", async () => {
    await call("DELETE", "session");
    Object.assign(state, { session: null, room: null });
    // The address can name a patient.
    location.replace("#/");
    return "You are logged out.";
  });
}

/** @returns {Element} */
export function brand() {
  return h("span.brand", {}, h("img", { src: "assets/icon.svg", alt: "" }), "Interlock");
}

/** @returns {string[][]} each one's path and title */
function pages() {
  return [
    ["", "Room"],
    ["history", "History"],
    ...((state.site?.vitals || state.room?.rooms) && !(state.room && hasDevices(state.room)) ? [] : [["rules", "Rules"]]),
    ...(state.site?.vitals ? [["patients", "Patients"], ["policies", "Policies"]] : []),
    ...(may("admin") ? [["accounts", "Accounts"]] : []),
  ];
}

/** @returns {Child} */
function staffTools() {
  const sound = soundState();
  return [
    // It stands still when the answers stop, and so does a browser that hangs.
    h("span.clock", { title: "The time of the last answer" }, state.room ? clock(state.room.now) : ""),
    h(`button.quiet.${sound}`, { onclick: () => toggleSound().then(changed) }, SOUND[sound]),
  ];
}

/**
 * @param {Session} session
 * @param {string} current
 * @returns {Element}
 */
export function topBar(session, current) {
  const links = pages().map(([path = "", title = ""]) => h("a", { key: path, href: `#/${path}`, "aria-current": path === current && "page" }, title));
  return h(
    "header.top",
    {},
    h("button.skip", { onclick: () => byId("main").focus() }, "Skip to the content"),
    isPatient() ? h("a.home", { href: "#/" }, brand()) : [brand(), h("nav", { "aria-label": "Pages" }, links)],
    h(
      "div.tools",
      {},
      !isPatient() && staffTools(),
      h("button.quiet", { onclick: changePassword, title: "Change your password" }, isPatient() ? "Password" : `${session.name} · ${session.role}`),
      h("button.quiet", { onclick: logOut }, "Log out"),
    ),
  );
}
