// All incidents, with search, paging and an export.

import { call, changed, reason } from "./api.js";
import { choice, field, toast } from "./dialog.js";
import { fieldsOf, h } from "./dom.js";
import { priorityLabel, table } from "./marks.js";
import { dated, headline, nameOf, person, spoken } from "./words.js";

/**
 * The local midnight that begins a date field's day, or a later one. Empty for an unfinished date.
 * @param {string | undefined} date
 * @param {number} daysLater
 * @returns {string}
 */
export function midnight(date, daysLater) {
  if (date?.length !== 10) return "";
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return time.toISOString();
}

/**
 * Pages through a list whose newest items come first.
 * @param {number | null} size null where the API has no `limit`
 * @param {() => Promise<unknown>} reload
 * @returns {{query: () => string, reset: () => void, view: (page: {total?: number, next: number | null}) => Element}}
 */
export function pager(size, reload) {
  /** The cursors of the pages up to this one. @type {number[]} */
  let trail = [];
  /** @type {(text: string, next: number[] | null) => Element} */
  const button = (text, next) => {
    const onclick = () => {
      if (!next) return;
      trail = next;
      reload().catch((error) => toast(reason(error)));
    };
    // `disabled` would take the focus away from it.
    return h("button", { onclick, "aria-disabled": !next && "true" }, text);
  };
  return {
    query: () => [size && `limit=${size}`, trail.length && `before=${trail.at(-1)}`].filter(Boolean).join("&"),
    reset: () => (trail = []),
    view: ({ total, next }) =>
      h(
        "footer.pager",
        {},
        h("span.note", {}, `Page ${trail.length + 1}${total === undefined ? "" : `, ${total.toLocaleString()} in all`}`),
        button("Newer", trail.length ? trail.slice(0, -1) : null),
        button("Older", next === null ? null : [...trail, next]),
      ),
  };
}

/**
 * @param {Incident} it
 * @returns {Element}
 */
function row(it) {
  return h(
    "tr",
    { key: it.id },
    h("td", {}, priorityLabel(it.priority)),
    h("td.wide", {}, h("a", { href: `#/incidents/${it.id}` }, headline(it)), h("p.note", {}, `${nameOf(it)} · ${it.device} · ${it.room}`)),
    h("td", {}, dated(it.opened_at)),
    h("td", {}, it.count.toLocaleString()),
    h("td", {}, spoken(it.state), it.acknowledged_by && h("p.note", {}, `Seen by ${person(it.acknowledged_by)}`)),
  );
}

/** @returns {Sheet} */
export function historyPage() {
  /** @type {Page<Incident> | null} */
  let page = null;
  let filter = new URLSearchParams();
  const paging = pager(20, () => load().then(changed));
  const path = () => `incidents?${[paging.query(), String(filter)].filter(Boolean).join("&")}`;

  async function load() {
    const asked = path();
    const answer = await call("GET", asked);
    // Answers can overtake each other.
    if (asked === path()) page = answer;
  }

  /** @param {Event} event */
  function oninput(event) {
    const { from, to, ...rest } = fieldsOf(event);
    const all = { ...rest, from: midnight(from, 0), to: midnight(to, 1) };
    filter = new URLSearchParams(Object.entries(all).filter(([, value]) => value));
    paging.reset();
    load().then(changed, (error) => toast(reason(error)));
  }

  /** @type {(names: string[]) => [string, string][]} */
  const options = (names) => [["", "Any"], ...names.map((it) => /** @type {[string, string]} */ ([it, spoken(it)]))];
  const view = () => [
    h("header.title", {}, h("h1", {}, "History"), h("a.button", { href: `v1/incidents.csv?${filter}`, download: true }, "Export CSV")),
    h(
      "section.card",
      {},
      h(
        "form.filters",
        { oninput, role: "search" },
        field("Search", h("input", { name: "search", type: "search", placeholder: "Rule, device, text or person" })),
        field("Priority", choice("priority", options(["high", "medium", "low"]))),
        field("State", choice("state", options(["active", "acknowledged", "resolved"]))),
        field("From", h("input", { name: "from", type: "date" })),
        field("To", h("input", { name: "to", type: "date" })),
      ),
      page && (page.items.length ? table(["Priority", "Incident", "Opened", "Count", "State"], page.items.map(row)) : h("p.empty", {}, "No incident matches")),
      page && paging.view(page),
    ),
  ];

  return { title: "History", load, view };
}
