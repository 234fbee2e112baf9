// Asks for a patient's reports, and finds earlier ones.

import { call, changed, now, reason } from "./api.js";
import { field } from "./dialog.js";
import { fieldsOf, h } from "./dom.js";
import { midnight, pager } from "./history.js";
import { card } from "./marks.js";
import { LOAD_PATIENCE, label, patientLink, patientPath, verdictOf } from "./vitals.js";
import { counted, dated, period } from "./words.js";

const HOUR = 3_600_000;
/** @type {[string, number | null][]} */
const QUICK = [["Last hour", HOUR], ["Last 24 hours", 24 * HOUR], ["Last 7 days", 168 * HOUR], ["All readings", null]];

/**
 * @param {string} name
 * @returns {() => Element}
 */
export function reportMaker(name) {
  let [isBusy, failure] = [false, ""];

  /**
   * @param {string | number | null | undefined} from
   * @param {string | number | null | undefined} to
   */
  async function make(from, to) {
    if (isBusy) return;
    const { hash } = location;
    [isBusy, failure] = [true, ""];
    changed();
    try {
      const [start, end] = [from, to].map((it) => (it ? new Date(it).toISOString() : null));
      const { id } = await call("POST", `${patientPath(name)}/reports`, { from: start, to: end });
      if (location.hash === hash) location.hash = `${patientLink(name)}/reports/${id}`;
    } catch (error) {
      failure = reason(error);
    }
    isBusy = false;
    changed();
  }

  /** @param {Event} event */
  function onsubmit(event) {
    const { from, to } = fieldsOf(event);
    void make(from, to);
  }

  return () => {
    const busy = { "aria-disabled": isBusy && "true" };
    const quick = QUICK.map(([text, length]) => h("button", { onclick: () => make(length && now() - length, length && now()), ...busy }, text));
    const times = [["From", "from"], ["To", "to"]].map(([text = "", name]) => field(text, h("input", { name, type: "datetime-local", max: "9999-12-31T23:59" })));
    return card("Ask for a report", [
      h("div.quick", {}, quick),
      h("form.stack", { onsubmit }, h("div.pair.times", {}, times), h("button", busy, "Report on this period")),
      h("p.note", { role: "status" }, isBusy && "Checking the readings…"),
      h("p.failure", { role: "alert" }, failure),
    ]);
  };
}

/**
 * @param {ReportSummary} report
 * @returns {Element}
 */
function row({ id, patient, from, to, made_at, verdict, violations, readings }) {
  const about = [violations > 0 && counted(violations, "violation"), counted(readings, "reading"), `made ${dated(made_at)}`];
  const link = h("a", { href: `${patientLink(patient)}/reports/${id}` }, period(from, to));
  return h("li", { key: id }, h("div", {}, link, h("p.note", {}, about.filter(Boolean).join(" · "))), label(...verdictOf(verdict)));
}

/**
 * @param {string} name
 * @returns {{load: () => Promise<void>, view: () => Element}}
 */
export function reportFinder(name) {
  /** @type {{items: ReportSummary[], next: number | null} | null} */
  let page = null;
  let [filter, failure] = ["", ""];
  const paging = pager(null, () => load().then(changed));
  const path = () => `${patientPath(name)}/reports?${[paging.query(), filter].filter(Boolean).join("&")}`;

  async function load() {
    const asked = path();
    const [answer, why] = await call("GET", asked, undefined, LOAD_PATIENCE).then((it) => [it, ""], (error) => [null, reason(error)]);
    // Answers can overtake each other.
    if (asked === path()) [page, failure] = [answer, why];
  }

  /** @param {Event} event */
  function oninput(event) {
    const { from, to } = fieldsOf(event);
    filter = String(new URLSearchParams(Object.entries({ from: midnight(from, 0), to: midnight(to, 1) }).filter(([, value]) => value)));
    paging.reset();
    void load().then(changed);
  }

  const view = () =>
    card("Earlier reports", [
      h("form.pair", { oninput, role: "search" }, field("First day", h("input", { name: "from", type: "date" })), field("Last day", h("input", { name: "to", type: "date" }))),
      h("p.failure", { key: "failure" }, failure),
      page && (page.items.length ? h("ul.pairs.reports", {}, page.items.map(row)) : h("p.empty", {}, filter ? "No report was made on those days, or covers them" : "None yet")),
      page && (page.next !== null || paging.query() !== "") && paging.view(page),
    ]);

  return { load, view };
}
