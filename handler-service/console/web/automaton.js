// Draws a policy's automaton.

import { h } from "./dom.js";
import { layOut } from "./layout.js";
import { table } from "./marks.js";

const RADIUS = 30;
/** Of the labels' fixed-width type. */
const [LETTER, LINE] = [7.4, 15];
const LONGEST_LINE = 19;
const [LOOP, START, MARGIN] = [34, 36, 8];
/** A wider drawing scrolls, since it could not be read if it shrank. */
const WIDEST_TO_SHRINK = 860;
const MOST_ARROWS = 120;

/** @typedef {import("./layout.js").Slot} Slot */
/** @typedef {{x: number, y: number}} Spot */
/** @typedef {{lines: {text: string, isClock: boolean}[], width: number, height: number}} Label */

/** The page is drawn far more often than the policy changes. @type {WeakMap<Drawing, Element>} */
const drawn = new WeakMap();

/**
 * Each text is a list of readings, and then guards and resets after semicolons.
 * @param {string[]} texts
 * @returns {Label}
 */
function labelOf(texts) {
  const lines = texts.flatMap((text, index) => {
    const [readings = "", ...clocks] = text.split("; ");
    /** @type {string[]} */
    const wrapped = [];
    for (const part of `${index ? "or " : ""}${readings}`.split(/(?<=,) /)) {
      const fits = wrapped.length > 0 && `${wrapped.at(-1)} ${part}`.length <= LONGEST_LINE;
      wrapped.push(fits ? `${wrapped.pop()} ${part}` : part);
    }
    return [...wrapped.map((text) => ({ text, isClock: false })), ...clocks.map((text) => ({ text, isClock: true }))];
  });
  return { lines, width: Math.max(0, ...lines.map((it) => it.text.length)) * LETTER + 12, height: lines.length * LINE + 8 };
}

/**
 * @param {Label} label
 * @param {Spot} middle
 * @returns {Element}
 */
function chip({ lines, width, height }, { x, y }) {
  const top = y - height / 2;
  const texts = lines.map(({ text, isClock }, index) => h(`text.${isClock ? "timing" : ""}`, { x, y: top + (index + 1) * LINE }, text));
  return h("g.label", {}, h("rect", { x: x - width / 2, y: top, width, height, rx: 5 }), texts);
}

/**
 * @param {Spot} tip
 * @param {Spot} behind
 * @returns {Element}
 */
function head(tip, behind) {
  const degrees = (Math.atan2(tip.y - behind.y, tip.x - behind.x) * 180) / Math.PI;
  return h("path.head", { d: "M0 0l-11 4.5v-9z", transform: `translate(${tip.x} ${tip.y}) rotate(${degrees})` });
}

/**
 * Where an edge meets a node, and where it leaves the node's row. Edges fan out in their slots' order.
 * @param {Slot} node
 * @param {Slot} next
 * @param {1 | -1} down
 * @returns {[Spot, Spot]}
 */
function port(node, next, down) {
  const all = [...(down > 0 ? node.below : node.above)].sort((a, b) => a.x - b.x);
  const angle = (all.indexOf(next) - (all.length - 1) / 2) * Math.min(0.6, 1.7 / all.length);
  const [across, along] = [Math.sin(angle), Math.cos(angle) * down];
  return [
    { x: node.x + across * (RADIUS + 1), y: node.row.y + along * (RADIUS + 1) },
    { x: node.x + across * (RADIUS + 18), y: node.row.y + (down * node.row.height) / 2 },
  ];
}

/**
 * @param {Slot[]} slots from the upper node to the lower
 * @param {boolean} runsDown
 * @returns {Child}
 */
function edge(slots, runsDown) {
  const [upper, second, last, lower] = [slots[0], slots[1], slots.at(-2), slots.at(-1)];
  if (!upper || !second || !last || !lower) return null;
  const [[start, out], [end, into]] = [port(upper, second, 1), port(lower, last, -1)];
  let [d, at] = [`M${start.x} ${start.y}L${out.x} ${out.y}`, out];
  /** @type {(to: Spot) => string} */
  const bend = (to) => `C${at.x} ${(at.y + to.y) / 2} ${to.x} ${(at.y + to.y) / 2} ${to.x} ${to.y}`;
  for (const { x, row } of slots.slice(1, -1)) {
    d += `${bend({ x, y: row.y - row.height / 2 })}v${row.height}`;
    at = { x, y: row.y + row.height / 2 };
  }
  return [h("path.line", { d: `${d}${bend(into)}L${end.x} ${end.y}` }), runsDown ? head(end, into) : head(start, out)];
}

/**
 * @param {Place} place
 * @param {Spot} middle
 * @returns {Element}
 */
function node({ name, accepting }, { x, y }) {
  const corners = Array.from({ length: 8 }, (_, it) => ((it + 0.5) * Math.PI) / 4).map((it) => `${x + Math.cos(it) * (RADIUS + 2)} ${y + Math.sin(it) * (RADIUS + 2)}`);
  const shape = accepting ? [RADIUS, RADIUS - 5].map((r) => h("circle", { cx: x, cy: y, r })) : h("path", { d: `M${corners.join("L")}z` });
  return h(`g.node.${accepting ? "good" : "bad"}`, {}, shape, h("text", { x, y: y + 4.5 }, name));
}

/**
 * @param {Label} label
 * @param {Spot} middle of its node
 * @returns {Child}
 */
function loop(label, { x, y }) {
  const [side, far] = [x + RADIUS - 1, x + RADIUS + LOOP * 1.35];
  const line = h("path.line", { d: `M${side} ${y - 9}C${far} ${y - 32} ${far} ${y + 32} ${side} ${y + 9}` });
  return h("g.edge", {}, line, head({ x: side, y: y + 9 }, { x: far, y: y + 26 }), chip(label, { x: x + RADIUS + LOOP + label.width / 2, y }));
}

/**
 * @param {Drawing} drawing
 * @returns {Element}
 */
function picture({ initial, nodes, arrows }) {
  const loops = nodes.map((_, index) => arrows.find((it) => it.from === index && it.to === index)).map((it) => it && labelOf(it.labels));
  const links = arrows.filter((it) => it.from !== it.to).map((it) => ({ ...it, label: labelOf(it.labels) }));
  const plan = layOut(
    loops.map((it, index) => ({
      left: RADIUS + 4 + (index === initial ? START : 0),
      right: RADIUS + 4 + (it ? LOOP + it.width : 0),
      height: Math.max(2 * RADIUS + 28, it?.height ?? 0),
    })),
    links.map(({ from, to, label }) => ({ from, to, left: label.width / 2, right: label.width / 2, height: label.height })),
  );
  const edges = links.map(({ from, to, label }, index) => {
    const own = plan.edges[index];
    const tone = nodes[to]?.accepting ? "" : "bad";
    return own ? h(`g.edge.${tone}`, {}, edge(own.slots, from < to), chip(label, { x: own.label.x, y: own.label.row.y })) : null;
  });
  const places = plan.nodes.map(({ x, row: { y } }, index) => {
    const [place, own] = [nodes[index], loops[index]];
    const tip = { x: x - RADIUS - 1, y };
    const start = index === initial && h("g.start", {}, h("path.line", { d: `M${tip.x} ${y}h${-START}` }), head(tip, { x: tip.x - 1, y }));
    return [start, own ? loop(own, { x, y }) : null, place ? node(place, { x, y }) : null];
  });
  const [width, height] = [Math.ceil(plan.width) + 2 * MARGIN, Math.ceil(plan.height)];
  const about = `An automaton with ${nodes.length} states. Its steps are listed below.`;
  return h(`svg.automaton.${width > WIDEST_TO_SHRINK ? "" : "fitted"}`, { width, viewBox: `${-MARGIN} 0 ${width} ${height}`, role: "img", "aria-label": about }, edges, places);
}

/**
 * @param {Drawing} drawing
 * @returns {Child}
 */
export function automaton(drawing) {
  const { nodes, arrows } = drawing;
  if (arrows.length > MOST_ARROWS) return h("p.empty", {}, `With ${nodes.length} states and ${arrows.length} steps, it is too large to draw.`);
  const svg = drawn.get(drawing) ?? picture(drawing);
  drawn.set(drawing, svg);
  /** @type {(index: number) => string} */
  const named = (index) => [nodes[index]?.name, nodes[index]?.invariant].filter(Boolean).join(", while ");
  const rows = arrows.map(({ from, to, labels }) => h("tr", {}, [named(from), labels.join(", or "), named(to)].map((it) => h("td", {}, it))));
  return [
    h("div.scrolls", { tabindex: 0, role: "group", "aria-label": "The drawing" }, svg.cloneNode(true)),
    h("p.note", {}, "It starts at the free arrow. A double circle is safe so far, and the octagon is a violation. A reading that no arrow names changes nothing."),
    h("details", {}, h("summary", {}, "Its steps as a table"), table(["From", "On", "To"], rows)),
  ];
}
