// Draws one vital sign of a report, with its normal bands and its violations.

import { timeTicks, valueTicks } from "./axes.js";
import { h } from "./dom.js";
import { isPaired, normalRange } from "./vitals.js";
import { capital, counted } from "./words.js";

const [LEFT, RIGHT, TOP, PLOT, LANE, AXIS] = [46, 8, 16, 140, 18, 24];
/** The handler divides the readings' span into this many points. */
const MOST_POINTS = 400;
/** Readings further apart than this are never joined, unless one point is that long. */
const LONGEST_LINK = 15 * 60_000;
const LEVELS = ["high", "normal", "low"];
/** @type {Record<string, string>} */
const LEVEL_SHAPES = { high: "m0-5 5 9h-10z", normal: "m-3.5-3.5h7v7h-7z", low: "m0 5 5-9h-10z" };

/** @typedef {{first: number, last: number}} Times */
/** @typedef {{time: number, least: number, greatest: number}} Stretch */
/** @typedef {(value: number) => number} Scale */

/**
 * @param {Band} band
 * @returns {{least: number, greatest: number}}
 */
function numbers(band) {
  const [least = NaN, greatest = NaN] = band.map((it) => {
    const [above, below = 1] = String(it).split("/");
    return Number(above) / Number(below);
  });
  return { least, greatest };
}

/**
 * What all of a report's charts show, so that they line up.
 * @param {WholeReport} report
 * @returns {Times}
 */
export function timesOf({ series, findings }) {
  const times = [...series.flatMap((it) => it.points), ...findings].map((it) => Date.parse(it.time));
  return { first: times.reduce((a, b) => Math.min(a, b)), last: times.reduce((a, b) => Math.max(a, b)) };
}

/**
 * Splits where the wait is far longer than is usual for this vital sign.
 * @param {Stretch[]} all
 * @param {Times} times
 * @returns {Stretch[][]}
 */
function runs(all, { first, last }) {
  const waits = all.map((it, index) => it.time - (all[index - 1]?.time ?? -Infinity));
  const usual = waits.slice(1).sort((a, b) => a - b)[Math.floor((all.length - 2) / 2)] ?? 0;
  const longest = Math.max(Math.min(3 * usual, LONGEST_LINK), (2.2 * (last - first)) / MOST_POINTS);
  /** @type {Stretch[][]} */
  const found = [];
  all.forEach((it, index) => ((waits[index] ?? 0) > longest ? found.push([it]) : found.at(-1)?.push(it)));
  return found;
}

/**
 * @param {Stretch[]} stretches
 * @param {Times} times
 * @param {Scale} x
 * @param {Scale} y
 * @returns {Child}
 */
function trace(stretches, times, x, y) {
  const all = runs(stretches, times);
  const outlines = all.map((run) => {
    const [upper, lower] = [run.map((it) => `${x(it.time)} ${y(it.greatest)}`), run.map((it) => `${x(it.time)} ${y(it.least)}`)];
    return `M${[...upper, ...lower.reverse()].join("L")}z`;
  });
  // A lone reading has no line to show it.
  const dots = all.flatMap((run) => (run.length === 1 || stretches.length <= 40 ? run : []));
  return [h("path.outline", { d: outlines.join("") }), h("path.dots", { d: dots.map((it) => `M${x(it.time)} ${y(it.least)}V${y(it.greatest)}`).join("") })];
}

/**
 * The levels of a point that its numbers do not account for, and so were given as words.
 * @param {Point} point
 * @param {Signal["bands"]} bands
 * @returns {string[]}
 */
function wordsOf({ value, diastolic, levels }, bands) {
  const measured = [[value, bands.normal], [diastolic, bands.diastolic]].flatMap(([own, band]) => {
    if (!own || !band) return [];
    const [it, normal] = [numbers(own), numbers(band)];
    return [it.greatest > normal.greatest && "high", it.least < normal.least && "low", it.least <= normal.greatest && it.greatest >= normal.least && "normal"];
  });
  return levels.filter((it) => !measured.includes(it));
}

/**
 * @param {Finding[]} findings
 * @param {Scale} x
 * @param {number} bottom
 * @returns {Element}
 */
function violations(findings, x, bottom) {
  const spans = findings.map((it) => ({ from: Math.max(LEFT, x(Date.parse(it.since ?? it.time))), to: x(Date.parse(it.time)) }));
  return h(
    "g.violations",
    {},
    h("path.span", { d: spans.map(({ from, to }) => `M${from} ${TOP}H${to}V${bottom}H${from}z`).join("") }),
    h("path.moment", { d: spans.map(({ to }) => `M${to} ${TOP}V${bottom}`).join("") }),
    h("path.flag", { d: spans.map(({ to }) => `M${to} ${TOP}l-5-6 5-6 5 6z`).join("") }),
  );
}

/**
 * About that of a card, so that the text keeps its size on any screen.
 * @returns {number}
 */
function roomForChart() {
  const page = Math.min(document.documentElement.clientWidth, 1600);
  return Math.max(260, page - (page < 600 ? 56 : 96));
}

/**
 * @param {Series} series
 * @param {Finding[]} findings
 * @param {Times} times
 * @returns {Element}
 */
export function chart(series, findings, times) {
  const { points, bands, called, unit } = series;
  const width = roomForChart();
  const spare = (times.last - times.first) * 0.015 || 30_000;
  const [start, end] = [times.first - spare, times.last + spare];
  /** @type {Scale} */
  const x = (time) => Math.round(10 * (LEFT + ((time - start) / (end - start)) * (width - LEFT - RIGHT))) / 10;

  const parts = /** @type {const} */ ([["value", bands.normal], ["diastolic", bands.diastolic]]).map(([key, band]) => ({
    key,
    band: band && numbers(band),
    stretches: points.flatMap((it) => (it[key] ? [{ time: Date.parse(it.time), ...numbers(it[key]) }] : [])),
  }));
  const hasNumbers = parts.some((it) => it.stretches.length);
  const ranges = parts.flatMap((it) => [...it.stretches, ...(it.band ? [it.band] : [])]);
  const [least, greatest] = [Math.min(...ranges.map((it) => it.least)), Math.max(...ranges.map((it) => it.greatest))];
  // So that a band's edges show.
  const margin = (greatest - least || Math.abs(least) || 1) * 0.12;
  const [lowest, highest] = [least - margin, greatest + margin];
  const [ticks, plot] = hasNumbers ? [valueTicks(lowest, highest), PLOT] : [[], 0];
  /** @type {Scale} */
  const y = (value) => Math.round(10 * (TOP + (plot * (highest - value)) / (highest - lowest))) / 10;
  const grid = ticks.map((it) => [h("path.grid", { d: `M${LEFT} ${y(it)}H${width - RIGHT}` }), h("text.left", { x: LEFT - 6, y: y(it) + 4 }, String(it))]);
  const normal = parts.map(({ key, band }) =>
    hasNumbers && band ? h(`rect.band.${key}`, { x: LEFT, y: y(band.greatest), width: width - LEFT - RIGHT, height: y(band.least) - y(band.greatest) }) : null,
  );

  const words = points.flatMap((it) => wordsOf(it, bands).map((level) => ({ level, time: Date.parse(it.time) })));
  const lanes = (words.length ? LEVELS : []).map((level, index) => {
    const middle = TOP + plot + (index + (hasNumbers ? 1.2 : 0.5)) * LANE;
    const marks = words.filter((it) => it.level === level).map((it) => `M${x(it.time)} ${middle}${LEVEL_SHAPES[level]}`);
    return [h("path.grid", { d: `M${LEFT} ${middle}H${width - RIGHT}` }), h("text.left", { x: LEFT - 4, y: middle + 4 }, level), h("path.words", { d: marks.join("") })];
  });
  const bottom = TOP + plot + (words.length ? (hasNumbers ? 3.7 : 3) * LANE : 0);

  const axis = timeTicks(start, end, Math.floor((width - LEFT) / 62)).map(({ time, text }) => [
    h("path.grid", { d: `M${x(time)} ${TOP}V${bottom + 4}` }),
    x(time) < width - text.length * 3.5 && h("text", { x: x(time), y: bottom + 18 }, text),
  ]);
  const own = findings.filter((it) => (it.signal ?? series.signal) === series.signal);
  const about = [capital(called), counted(series.count, "reading"), normalRange(series), `${counted(own.length, "violation")} marked`].filter(Boolean).join(". ");
  const keys = [
    isPaired(series) && hasNumbers && [["value", "Systolic"], ["diastolic", "Diastolic"]],
    hasNumbers && normalRange(series) !== "" && [["band", normalRange(series)]],
    words.length > 0 && [["words", "Given as a level, with no number"]],
    own.length > 0 && [["violation", counted(own.length, "violation")]],
  ].flatMap((it) => it || []);
  return h(
    "figure.chart",
    { key: series.signal },
    h("figcaption", {}, h("h3", {}, capital(called), h("span.note", {}, ` ${[unit, counted(series.count, "reading")].filter(Boolean).join(" · ")}`)), h("ul.legend", {}, keys.map(([name, text = ""]) => h(`li.${name}-key`, {}, text)))),
    h(
      "svg",
      { viewBox: `0 0 ${width} ${bottom + AXIS}`, role: "img", "aria-label": about },
      normal,
      grid,
      axis,
      own.length > 0 && violations(own, x, bottom),
      lanes,
      parts.map((it) => it.stretches.length > 0 && h(`g.trace.${it.key}`, {}, trace(it.stretches, times, x, y))),
    ),
  );
}
