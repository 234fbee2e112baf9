// Follows the room. The handler answers at least once a second, so a longer silence is a lost connection.
// A patient may not see the room, and follows their own login in its place.

import { Refusal, call, changed, changes, isPatient, state } from "./api.js";

const PATIENCE = 2500;
/** A mobile network is slower. */
const PHONE_PATIENCE = 5000;
const BETWEEN_LOGIN_CHECKS = 1000;
const BETWEEN_ANSWERS = 150;
const BETWEEN_RETRIES = 500;

let lastHeard = Date.now();

function lose() {
  state.lostSince ??= lastHeard;
  changed();
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * An admin can change its role, and another tab can log in as someone else.
 * @returns {Promise<void>}
 */
async function checkLogin() {
  const { session } = state;
  /** @type {Session} */
  const fresh = await call("GET", "session", undefined, PHONE_PATIENCE);
  if (session !== state.session || (fresh.role === session?.role && fresh.csrf_token === session.csrf_token)) return;
  Object.assign(state, { session: fresh, room: null });
}

/** @returns {Promise<void>} */
async function hearRoom() {
  const { session } = state;
  const known = state.room && state.lostSince === null ? `?after=${state.room.version}` : "";
  const room = await call("GET", `room${known}`, undefined, PATIENCE);
  if (session === state.session) state.room = room;
}

/** @returns {Promise<void>} */
export async function follow() {
  window.addEventListener("offline", lose);
  // A tablet that wakes has slept through what happened.
  document.addEventListener("visibilitychange", () => {
    if (state.session && Date.now() - lastHeard > PATIENCE) lose();
  });
  for (;;) {
    if (!state.session) {
      await new Promise((resolve) => changes.addEventListener("change", resolve, { once: true }));
      lastHeard = Date.now();
      continue;
    }
    try {
      await (isPatient() ? checkLogin() : hearRoom());
      lastHeard = Date.now();
      state.lostSince = null;
      changed();
      await pause(isPatient() ? BETWEEN_LOGIN_CHECKS : BETWEEN_ANSWERS);
    } catch (error) {
      if (state.session) lose();
      if (state.session && error instanceof Refusal) await checkLogin().catch(() => {});
      await pause(BETWEEN_RETRIES);
    }
  }
}
