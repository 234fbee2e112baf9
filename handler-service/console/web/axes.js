// Round values and round times, for a chart's axes.

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((it) => it * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((it) => it * MINUTE),
  ...[1, 2, 3, 6, 12].map((it) => it * HOUR),
];

/**
 * Two to six, within the range.
 * @param {number} least
 * @param {number} greatest
 * @returns {number[]}
 */
export function valueTicks(least, greatest) {
  const rough = (greatest - least) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((it) => it * power >= rough) ?? 10);
  const first = Math.ceil(least / step);
  const count = Math.floor(greatest / step) - first + 1;
  return Array.from({ length: Math.min(count, 6) }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/**
 * In local time. A midnight has its date in place of its time.
 * @param {number} start
 * @param {number} end
 * @param {number} most
 * @returns {{time: number, text: string}[]}
 */
export function timeTicks(start, end, most) {
  const rough = (end - start) / most;
  const step = TIME_STEPS.find((it) => it >= rough) ?? Math.ceil(rough / DAY) * DAY;
  const origin = new Date(start);
  const intoDay = ((origin.getHours() * 60 + origin.getMinutes()) * 60 + origin.getSeconds()) * SECOND;
  const ticks = [];
  // Counted on the wall clock, so that they stay round when summer time begins or ends.
  for (let wall = step < DAY ? intoDay - (intoDay % step) : DAY; ; wall += step) {
    const date = new Date(origin.getFullYear(), origin.getMonth(), origin.getDate() + Math.floor(wall / DAY), 0, 0, (wall % DAY) / SECOND);
    const time = date.getTime();
    if (!(time <= end)) return ticks;
    const text =
      wall % DAY === 0
        ? date.toLocaleDateString(undefined, { month: "short", ...(step > 40 * DAY ? { year: "numeric" } : { day: "numeric" }) })
        : date.toLocaleTimeString(undefined, { hour: "2-digit", minute: "2-digit", second: step < MINUTE ? "2-digit" : undefined, hourCycle: "h23" });
    if (time >= start) ticks.push({ time, text });
  }
}
