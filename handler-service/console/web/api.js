// Calls the API, and knows who is logged in.

/** @type {Role[]} */
export const ROLES = ["patient", "viewer", "clinician", "engineer", "admin"];

/** What the pages show. Whoever changes it calls `changed`. */
export const state = {
  /** @type {Session | null} */
  session: null,
  /** Null until it is known. @type {Site | null} */
  site: null,
  /** @type {Room | null} */
  room: null,
  /** When the last answer came, if one is overdue. @type {number | null} */
  lostSince: null,
  /** The login has ended without the user asking for it. */
  wasLoggedOut: false,
};

export const changes = new EventTarget();

export function changed() {
  changes.dispatchEvent(new Event("change"));
}

/** The handler has answered, and said no. */
export class Refusal extends Error {}

/**
 * @param {Role} role
 * @returns {boolean}
 */
export function may(role) {
  return state.session !== null && ROLES.indexOf(state.session.role) >= ROLES.indexOf(role);
}

/** @returns {boolean} */
export function isPatient() {
  return state.session?.role === "patient";
}

/** How far the handler's clock is ahead of this one, in milliseconds. */
let skew = 0;

/**
 * By the handler's clock, since a phone's wrong one would make old readings look new.
 * @returns {number}
 */
export function now() {
  return Date.now() + skew;
}

/**
 * The `Date` header has whole seconds and can lag, so it moves the skew only as far as it must.
 * @param {Response} answer
 * @param {number} sent
 */
function setClock(answer, sent) {
  const date = Date.parse(answer.headers.get("Date") ?? "");
  if (date) skew = Math.min(Math.max(skew, date - Date.now()), date + 2000 - sent);
}

/**
 * @param {string} method
 * @param {string} path below /v1/
 * @param {unknown} [body]
 * @param {number} [patience] in milliseconds
 * @returns {Promise<any>}
 */
export async function call(method, path, body, patience = 120_000) {
  const [{ session }, sent] = [state, Date.now()];
  const answer = await fetch(`v1/${path}`, {
    method,
    headers: { "Content-Type": "application/json", "X-CSRF-Token": session?.csrf_token ?? "" },
    body: body === undefined ? null : JSON.stringify(body),
    signal: AbortSignal.timeout(patience),
  });
  setClock(answer, sent);
  if (answer.ok) return answer.json();
  if (answer.status === 401 && session && session === state.session) {
    Object.assign(state, { session: null, room: null, wasLoggedOut: true });
    changed();
  }
  const isJson = answer.headers.get("Content-Type") === "application/json";
  const text = isJson ? (await answer.json()).failures.join("; ") : await answer.text();
  throw new Refusal(text.trim() || `HTTP status ${answer.status}`);
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export function reason(error) {
  if (!(error instanceof Refusal)) return "Interlock has not answered.";
  return `${error.message.charAt(0).toUpperCase()}${error.message.slice(1)}.`;
}
