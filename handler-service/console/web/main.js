// Loads the page, and draws it whenever something has changed.

import { call, changed, changes, isPatient, may, reason, state } from "./api.js";
import { dialog } from "./dialog.js";
import { byId, h, update } from "./dom.js";
import { follow } from "./live.js";
import { loginPage } from "./login.js";
import { route } from "./routes.js";
import { banner, standing, topBar } from "./shell.js";
import { sound } from "./sound.js";

const BETWEEN_LOADS = 1000;

/** @returns {Route & {key: string, failure: string, isLoading: boolean}} */
function open() {
  return { ...route(location.hash), key: location.hash, failure: "", isLoading: false };
}

let page = open();
/** @type {Session | null} */
let shownFor = null;
/** Whether the last login was one of the staff's. Only their screens raise alarms. */
let isStaffScreen = false;

/** @returns {Promise<void>} */
async function learnSite() {
  state.site = await call("GET", "registration", undefined, 5000).catch(() => state.site);
}

/** @returns {Promise<void>} */
async function load() {
  const own = page;
  if (!state.site) void learnSite();
  if (!state.session || own.isLoading || !own.sheet.load) return;
  own.isLoading = true;
  own.failure = await own.sheet.load().then(() => "", reason);
  own.isLoading = false;
  changed();
}

/**
 * Of the most urgent active incident, in this room or in any of a hospital's.
 * @param {Room | null} room
 * @returns {Priority | undefined}
 */
function urgency(room) {
  const all = [room?.incidents.find((it) => it.state === "active")?.priority, ...(room?.rooms ?? []).map((it) => it.handler?.priority)];
  return /** @type {Priority[]} */ (["high", "medium", "low"]).find((it) => all.includes(it));
}

function draw() {
  const { session, room, lostSince, wasLoggedOut } = state;
  if (session !== shownFor) {
    // What one person has loaded is not for the next.
    [shownFor, page] = [session, open()];
    dialog().close();
    void load();
    void learnSite();
  }
  if (session) isStaffScreen = may("viewer");
  const isBlind = session ? lostSince !== null : wasLoggedOut;
  if (isStaffScreen) sound(isBlind ? "medium" : urgency(room));
  const hasBanner = !isPatient() || isBlind;
  document.title = session ? `${hasBanner ? `${standing()[1]} · ` : ""}${page.sheet.title} · Interlock` : "Log in · Interlock";
  if (!session) return update(byId("app"), loginPage(isStaffScreen));
  const failure = page.failure && !isBlind && h("p.failure", { key: "failure", role: "alert" }, page.failure);
  const content = h("div.stack", { key: page.key }, failure, page.sheet.view());
  update(byId("app"), [topBar(session, page.name), hasBanner && banner(), h(`main.${isBlind ? "stale" : ""}`, { id: "main", tabindex: -1 }, content)]);
}

changes.addEventListener("change", draw);
// A chart is drawn for its width.
window.addEventListener("resize", draw);
window.addEventListener("hashchange", () => {
  page = open();
  draw();
  document.getElementById("main")?.focus({ preventScroll: true });
  window.scrollTo(0, 0);
  void load();
});
dialog().addEventListener("close", () => {
  // It may have held a password.
  if (!dialog().open) dialog().replaceChildren();
  void load();
});
setInterval(() => load().then(draw), BETWEEN_LOADS);

[state.session] = await Promise.all([call("GET", "session", undefined, 5000).catch(() => null), learnSite()]);
draw();
void follow();
