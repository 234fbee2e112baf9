// The API's names and times, as the staff would say them.

/** @type {Record<string, string>} */
const CAUSES = {
  malformed: "Unreadable message",
  stale: "Message from before a reset",
  suspended: "Message during a reset",
  monitor_unavailable: "Monitor unavailable",
  part_unreachable: "Part does not answer",
  upstream_failed: "Device does not answer",
  channel_failed: "Alert channel down",
  store_failed: "Incidents cannot be stored",
  override_began: "Override",
  correction_failed: "Corrective command failed",
};

/**
 * @param {string} name
 * @returns {string}
 */
export function spoken(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/**
 * @param {string} text
 * @returns {string}
 */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * A reset or an override does nothing for such an incident.
 * @param {Incident} incident
 * @returns {boolean}
 */
export function isOfVitals({ service }) {
  return service === "vital signs";
}

/**
 * @param {Incident} incident
 * @returns {string}
 */
export function nameOf(incident) {
  const { kind, rule, cause } = incident;
  return kind === "violation" && rule ? `${isOfVitals(incident) ? "Policy" : "Rule"} ${rule}` : (CAUSES[cause] ?? spoken(cause));
}

/**
 * A rule's message stays as its author and the device have written it.
 * @param {Incident} incident
 * @returns {string}
 */
export function headline({ kind, message }) {
  return kind === "violation" ? message : capital(message);
}

/**
 * @param {string} by
 * @returns {string}
 */
export function person(by) {
  return by === "policy" ? "the site's reset policy" : by.replace(/^account:/, "");
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string}
 */
export function counted(count, noun) {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {string | number} time
 * @param {boolean} [isExact]
 * @returns {string}
 */
export function clock(time, isExact = false) {
  const fractionalSecondDigits = isExact ? 3 : undefined;
  const digits = /** @type {const} */ ({ hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" });
  return new Date(time).toLocaleTimeString(undefined, { ...digits, fractionalSecondDigits });
}

/**
 * @param {string | number} time
 * @returns {string}
 */
export function dated(time) {
  return `${new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" })}, ${clock(time)}`;
}

/**
 * @param {string | number} from
 * @param {string | number} to
 * @returns {string}
 */
export function period(from, to) {
  const isOneDay = new Date(from).toDateString() === new Date(to).toDateString();
  return `${dated(from)} to ${isOneDay ? clock(to) : dated(to)}`;
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function span(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}
