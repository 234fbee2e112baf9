// One report, as it was made.

import { call, changed, isPatient } from "./api.js";
import { chart, timesOf } from "./chart.js";
import { h } from "./dom.js";
import { card, sign } from "./marks.js";
import { findingRow, label, meaning, patientLink, patientPath, source, verdictOf } from "./vitals.js";
import { counted, dated, period, person } from "./words.js";

const FIRST_FINDINGS = 20;

/**
 * @param {WholeReport} report
 * @returns {string}
 */
function summary({ verdict, violations, readings, unread, policies, series }) {
  const unchecked = policies.filter((it) => it.verdict === "unchecked").length;
  const outside = series.filter((it) => it.points.some(({ levels }) => levels.some((level) => level !== "normal"))).map((it) => it.called);
  const gaps = [
    // "Safe" speaks only for the policies, and must not hide a fever that none of them names.
    verdict === "safe" && outside.length > 0 && `Some readings were still outside their normal range: ${outside.join(", ")}.`,
    readings === 0 && "There is no reading in this period.",
    policies.length === 0 && "No policy applied to this patient.",
    readings > 0 && unchecked > 0 && `Of the policies, ${unchecked} of ${policies.length} could not be checked.`,
    unread > 0 && `${counted(unread, "stored reading")} could not be read, since the site's vital signs have changed.`,
  ];
  /** @type {Partial<Record<Verdict, string>>} */
  const leads = {
    safe: `No policy was violated in ${counted(readings, "reading")}.`,
    unsafe: `${counted(violations, "violation")} in ${counted(readings, "reading")}.`,
  };
  return [leads[verdict] ?? "This report does not show that the period was safe.", ...gaps].filter(Boolean).join(" ");
}

/**
 * @param {JudgedPolicy} policy
 * @returns {Element}
 */
function policyRow(policy) {
  const { name, version, verdict, violations, error } = policy;
  const [mark, text] = verdictOf(verdict);
  return h(
    "li",
    { key: name },
    h("h3", {}, name),
    h("p.kicker", {}, label(mark, violations ? `${text}, with ${counted(violations, "violation")}` : text), h("span.tag", {}, `Version ${version}`)),
    verdict === "unchecked" && error === null && h("p.note", {}, "The readings do not decide it, as when there is none of a vital sign that it needs."),
    meaning(policy),
    source(policy),
  );
}

/**
 * @param {WholeReport} report
 * @returns {Child}
 */
function charts(report) {
  if (!report.series.length) return null;
  const times = timesOf(report);
  const length = Date.parse(report.to) - Date.parse(report.from);
  const isNarrower = times.last - times.first < length * 0.95 && length > 1000;
  return card("Readings", [
    isNarrower && h("p.note", {}, `The period has readings only from ${period(times.first, times.last)}, and the charts show that part.`),
    report.series.map((it) => chart(it, report.findings, times)),
    h("p.note", {}, "A line covers the least and the greatest reading at each place, and breaks where there are none. Red shading runs from a violation's start to its diamond."),
  ]);
}

/**
 * @param {string} name
 * @param {string} id
 * @returns {PlainSheet}
 */
export function reportPage(name, id) {
  /** @type {WholeReport | null} */
  let report = null;
  let showsAll = false;

  /** @param {WholeReport} it */
  function findings({ findings, violations }) {
    const onclick = () => {
      showsAll = !showsAll;
      changed();
    };
    return card("Findings", [
      findings.length ? h("ol.findings", {}, findings.slice(0, showsAll ? undefined : FIRST_FINDINGS).map(findingRow)) : h("p.note", {}, "No violation was found in what could be checked."),
      violations > findings.length && h("p.caution", {}, `Of ${counted(violations, "violation")}, only the first ${findings.length.toLocaleString()} are listed and drawn.`),
      findings.length > FIRST_FINDINGS && h("button", { onclick }, showsAll ? `Show only the first ${FIRST_FINDINGS}` : `Show all ${findings.length.toLocaleString()}`),
    ]);
  }

  /** @param {WholeReport} it */
  function view(it) {
    const [mark, text] = verdictOf(it.verdict);
    const back = h("a", { href: patientLink(it.patient) }, isPatient() ? "Back to my vital signs" : `Patient ${it.patient}`);
    return [
      h(
        "header.title",
        {},
        h("div", {}, h("p.kicker", {}, back), h("h1", {}, `Report for ${period(it.from, it.to)}`), h("p.note", {}, `Made ${dated(it.made_at)}, by ${person(it.made_by)}`)),
      ),
      h(`div.notice.verdict.${mark}`, { key: "verdict" }, sign(mark), h("div", {}, h("h2", {}, text), h("p", {}, summary(it)))),
      charts(it),
      h("div.columns.even", {}, findings(it), card("Policies used", it.policies.length ? h("ul.sections", {}, it.policies.map(policyRow)) : h("p.note", {}, "None."))),
    ];
  }

  return {
    title: "Report",
    // It never changes.
    load: async () => void (report ??= await call("GET", `${patientPath(name)}/reports/${encodeURIComponent(id)}`)),
    view: () => report && view(report),
  };
}
