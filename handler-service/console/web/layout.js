// Lays a graph out from top to bottom. Rows of nodes and rows of labels take turns, and an edge
// has a slot of its own in each row that it crosses, so nothing can lie on a label.

const BETWEEN_SLOTS = 14;
const BETWEEN_ROWS = 38;
const SWEEPS = 12;

/** @typedef {{left: number, right: number, height: number}} Size its reach from its middle */
/** @typedef {Size & {x: number, row: Row, above: Slot[], below: Slot[]}} Slot */
/** @typedef {{slots: Slot[], y: number, height: number}} Row */

/**
 * @param {number[]} numbers
 * @returns {number}
 */
function sum(numbers) {
  return numbers.reduce((a, b) => a + b, 0);
}

/**
 * Moves each slot as near to the middle of its neighbours as the others allow. Slots that would
 * collide are pooled, and share the error.
 * @param {Row} row
 * @param {(slot: Slot) => Slot[]} neighbours
 * @param {boolean} mayReorder
 */
function settle(row, neighbours, mayReorder) {
  const wishes = row.slots.map((slot) => {
    const places = neighbours(slot).map((it) => it.x);
    return { slot, x: places.length ? sum(places) / places.length : slot.x, offset: 0 };
  });
  if (mayReorder) wishes.sort((a, b) => a.x - b.x);
  row.slots = wishes.map((it) => it.slot);
  /** @type {(pool: typeof wishes) => number} */
  const start = (pool) => sum(pool.map((it) => it.x - it.offset)) / pool.length;
  /** @type {(typeof wishes)[]} */
  const pools = [];
  let used = 0;
  for (const wish of wishes) {
    wish.offset = used + wish.slot.left;
    used = wish.offset + wish.slot.right + BETWEEN_SLOTS;
    let pool = [wish];
    for (let last; (last = pools.at(-1)) && start(last) > start(pool); pools.pop()) pool = [...last, ...pool];
    pools.push(pool);
  }
  for (const pool of pools) {
    const first = start(pool);
    pool.forEach((it) => (it.slot.x = first + it.offset));
  }
}

/**
 * @param {Row[]} rows
 * @returns {number}
 */
function crossings(rows) {
  return sum(
    rows.map(({ slots }) => {
      const links = slots.flatMap((slot) => slot.below.map((it) => ({ top: slot.x, bottom: it.x })));
      return sum(links.map((a) => links.filter((b) => a.top < b.top && a.bottom > b.bottom).length));
    }),
  );
}

/**
 * Sweeps down and up, and keeps the order with the fewest crossings.
 * @param {Row[]} rows
 */
function arrange(rows) {
  let best = { count: Infinity, orders: rows.map((it) => it.slots) };
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const row of sweep % 2 ? [...rows].reverse() : rows) settle(row, (it) => (sweep % 2 ? it.below : it.above), true);
    const count = crossings(rows);
    if (count < best.count) best = { count, orders: rows.map((it) => it.slots) };
  }
  rows.forEach((row, index) => (row.slots = best.orders[index] ?? []));
  for (let sweep = 0; sweep < SWEEPS * 3; sweep++) rows.forEach((row) => settle(row, (it) => [...it.above, ...it.below], false));
}

/**
 * A node lies below each earlier one that it shares an edge with. No edge may be a loop.
 * @param {Size[]} nodes
 * @param {(Size & {from: number, to: number})[]} edges each with the size of its label
 * @returns {{width: number, height: number, nodes: Slot[], edges: {slots: Slot[], label: Slot}[]}} an edge's slots run downwards
 */
export function layOut(nodes, edges) {
  const ends = edges.map((it) => ({ upper: Math.min(it.from, it.to), lower: Math.max(it.from, it.to) }));
  /** @type {number[]} */
  const depths = [];
  nodes.forEach((_, node) => depths.push(Math.max(0, ...ends.filter((it) => it.lower === node).map((it) => (depths[it.upper] ?? 0) + 2))));
  /** @type {Row[]} */
  const rows = [];
  /** @type {(depth: number) => Row} */
  const rowAt = (depth) => (rows[depth] ??= { slots: [], y: 0, height: 0 });
  /** @type {(depth: number, size: Size) => Slot} */
  const add = (depth, { left, right, height }) => {
    const slot = { left, right, height, x: 0, row: rowAt(depth), above: [], below: [] };
    slot.row.slots.push(slot);
    return slot;
  };
  const places = nodes.map((size, node) => add(depths[node] ?? 0, size));

  const chains = edges.map(({ from, to, ...size }, index) => {
    const [top = 0, bottom = 0] = [Math.min(from, to), Math.max(from, to)].map((it) => depths[it]);
    return { top, bottom, size, index, upper: places[Math.min(from, to)], lower: places[Math.max(from, to)] };
  });
  /** @type {{slots: Slot[], label: Slot}[]} */
  const routed = [];
  // Short edges have the least choice of a row for their label, and so choose first.
  for (const { top, bottom, size, index, upper, lower } of chains.sort((a, b) => a.bottom - a.top - (b.bottom - b.top))) {
    const between = Array.from({ length: bottom - top - 1 }, (_, step) => top + 1 + step);
    /** @type {(depth: number) => number} */
    const used = (depth) => sum(rowAt(depth).slots.map((it) => it.left + it.right));
    const roomiest = between.filter((it) => it % 2).reduce((a, b) => (used(b) < used(a) ? b : a));
    const label = add(roomiest, size);
    const slots = [upper, ...between.map((it) => (it === roomiest ? label : add(it, { left: 2, right: 2, height: 0 }))), lower].filter((it) => it !== undefined);
    slots.reduce((above, below) => (above.below.push(below), below.above.push(above), below));
    routed[index] = { slots, label };
  }

  arrange(rows);
  const all = rows.flatMap((it) => it.slots);
  const leftmost = Math.min(...all.map((it) => it.x - it.left));
  all.forEach((it) => (it.x -= leftmost));
  let height = -BETWEEN_ROWS;
  for (const row of rows) {
    row.height = Math.max(...row.slots.map((it) => it.height));
    row.y = height + BETWEEN_ROWS + row.height / 2;
    height += BETWEEN_ROWS + row.height;
  }
  return { width: Math.max(...all.map((it) => it.x + it.right)), height, nodes: places, edges: routed };
}
