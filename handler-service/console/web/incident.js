// One incident: why it happened, and what was done.

import { acknowledgeButton, overrideButton, resetButton } from "./actions.js";
import { call, changed } from "./api.js";
import { h } from "./dom.js";
import { pager } from "./history.js";
import { card, priorityLabel, table, tags, withCode } from "./marks.js";
import { patientLink } from "./vitals.js";
import { clock, counted, dated, headline, isOfVitals, nameOf, person } from "./words.js";

/**
 * @param {number} time
 * @param {string} outcome
 * @param {Child} content
 * @returns {Element}
 */
function moment(time, outcome, content) {
  return h(`li.${outcome ? "fatal" : ""}`, {}, h("time", {}, clock(time, true)), h("div", {}, outcome && h("strong", {}, outcome), content));
}

/**
 * @param {Entry} evidence
 * @returns {Child}
 */
function timeline({ because, because_forgotten, cause, time, location, seq, blocked }) {
  const witnesses = because.length || seq === null ? because : [{ location, seq, time }];
  const moments = witnesses.map((it) => {
    const facts = (it.facts ?? []).map(({ event, fields }) => {
      const values = Object.entries(fields).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
      return h("code.fact", {}, values.length ? `${event}(${values.join(", ")})` : event);
    });
    const isCause = seq !== null && it.seq === seq && it.location === location;
    const place = h("p.note", {}, `Message ${it.seq ?? ""} at ${it.location ?? "an unknown place"}${facts.length ? "" : ". Its content is not kept"}`);
    return moment(it.time, isCause ? (blocked ? "Blocked" : "Delivered, and reported") : "", [facts, place]);
  });
  if (cause === "deadline") moments.push(moment(time, "The time ran out", null));
  const earlier = because_forgotten > 0 && h("p.note", {}, `Before these came ${counted(because_forgotten, "more message")}.`);
  return moments.length > 0 && card("The messages that caused it", [earlier, h("ol.timeline", {}, moments)]);
}

/**
 * @param {Entry} evidence
 * @returns {Child}
 */
function readings({ because, because_forgotten, time }) {
  const moments = because.map((it) => {
    const values = (it.facts ?? []).map(({ event, fields }) => `${event} ${fields.value}`);
    return moment(it.time, it.time === time ? "Unsafe" : "", h("p", {}, values.join(" · ")));
  });
  const earlier = because_forgotten > 0 && h("p.note", {}, `Before these came ${counted(because_forgotten, "more reading")}.`);
  return moments.length > 0 && card("The readings that caused it", [earlier, h("ol.timeline", {}, moments)]);
}

/**
 * @param {WholeIncident} incident
 * @returns {Child}
 */
function rule(incident) {
  const { formula, marked, evidence } = incident;
  const values = evidence.compared.map(({ term, value }) => h("li", {}, h("code", {}, term), h("code", {}, value === null ? "no value" : JSON.stringify(value))));
  return (
    formula !== null &&
    card(isOfVitals(incident) ? "The policy" : "The rule", [
      h(isOfVitals(incident) ? "p.english.boxed" : "p.formula", {}, marked ? [marked[0], h("mark", {}, marked[1]), marked[2]] : formula),
      evidence.failed && h("p.note", {}, marked ? `The marked part ${isOfVitals(incident) ? "has decided it" : "has failed"}.` : ["This part has failed: ", h("code", {}, evidence.failed)]),
      values.length > 0 && h("ul.pairs", {}, values),
    ])
  );
}

/**
 * @param {WholeIncident} incident
 * @returns {Element}
 */
function steps(incident) {
  const rows = incident.steps.map(({ at, what, by }) =>
    h("li", {}, h("time", { title: dated(at) }, clock(at)), h("div", {}, withCode(what), by && h("p.note", {}, `By ${person(by)}`))),
  );
  return card("What was done", rows.length ? h("ol.timeline", {}, rows) : h("p.note", {}, "Nothing yet."));
}

/**
 * @param {WholeIncident} incident
 * @returns {string}
 */
function patientOf(incident) {
  return isOfVitals(incident) ? String(incident.evidence.bindings?.patient ?? "") : "";
}

/**
 * @param {WholeIncident} incident
 * @returns {Element}
 */
function facts(incident) {
  const pairs = [
    isOfVitals(incident) ? ["Patient", patientOf(incident)] : ["Device", incident.device],
    ["Room", incident.room],
    ["Hazard", incident.hazard],
    ["Reported by", incident.service],
    ["Opened", dated(incident.opened_at)],
    ["Last seen", dated(incident.last_at)],
    ["Count", incident.count.toLocaleString() + (isOfVitals(incident) ? "" : `, with ${incident.blocked.toLocaleString()} blocked`)],
    ["Id", incident.id],
  ];
  return card("Details", h("ul.pairs", {}, pairs.map(([name = "", value]) => (value ? h("li", {}, h("span.note", {}, name), h("span", {}, value)) : null))));
}

/**
 * @param {string} id
 * @returns {Sheet}
 */
export function incidentPage(id) {
  /** @type {WholeIncident | null} */
  let incident = null;
  /** @type {Page<Entry> | null} */
  let records = null;
  const paging = pager(10, () => load().then(changed));

  async function load() {
    const path = `incidents/${encodeURIComponent(id)}`;
    incident = await call("GET", path);
    records = await call("GET", `${path}/records?${paging.query()}`);
  }

  /** @param {Room} room */
  function view(room) {
    if (!incident) return null;
    const { state, kind, explanation, count } = incident;
    const [isOfDevice, patient] = [!isOfVitals(incident), patientOf(incident)];
    const rows = records?.items.map((it) =>
      h("tr", { key: it.id }, h("td.whole", {}, dated(it.time)), h("td", {}, it.message), isOfDevice && h("td", {}, it.blocked ? "Yes" : "No")),
    );
    const missing = records && records.total < count && h("p.note", {}, `The store has ${records.total.toLocaleString()} of ${count.toLocaleString()}.`);
    const isOpenViolation = isOfDevice && state !== "resolved" && kind === "violation";
    return [
      h(
        "header.title",
        {},
        h("div", {}, h("p.kicker", {}, priorityLabel(incident.priority), nameOf(incident), tags(incident)), h("h1", {}, headline(incident))),
        h(
          "div.buttons",
          {},
          acknowledgeButton(incident),
          patient && h("a.button", { href: patientLink(patient) }, "Open the patient"),
          isOpenViolation && incident.rule !== null && overrideButton({ rule: incident.rule }),
          isOfDevice && state !== "resolved" && resetButton(room),
        ),
      ),
      h(
        "div.columns",
        {},
        h(
          "div.stack",
          {},
          explanation !== null && card("Why", h("p.explanation", {}, withCode(explanation))),
          rule(incident),
          isOfDevice ? timeline(incident.evidence) : readings(incident.evidence),
        ),
        h("div.stack", {}, steps(incident), facts(incident)),
      ),
      records && rows !== undefined && card("Records", [table(["Time", "Message", ...(isOfDevice ? ["Blocked"] : [])], rows), missing, paging.view(records)]),
    ];
  }

  return { title: "Incident", load, view };
}
