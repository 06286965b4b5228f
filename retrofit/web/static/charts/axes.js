// Place values along a chart's axis, and choose and name its ticks.

import { number } from "../shell/words.js";

const MINUTES_A_DAY = 24 * 60;
const CLOCK_STEPS = [1, 5, 10, 15, 30, 60, 120, 180, 360, 720]; // in minutes
const DAY_STEPS = [1, 2, 7, 14, 28, 91, 182, 364, 1820];

/** Make the function from an axis's values to pixels. Its `invert` goes the other way. */
export function scaleOf(axis, [low, high], [from, to]) {
  const [warp, unwarp] = axis.log ? [Math.log10, (x) => 10 ** x] : [Number, Number];
  const [start, span] = [warp(low), warp(high) - warp(low) || 1];
  const scale = (value) => from + ((warp(value) - start) / span) * (to - from);
  scale.invert = (pixel) => unwarp(start + ((pixel - from) / (to - from)) * span);
  scale.share = (share) => from + share * (to - from);
  return scale;
}

/** Return the least step of 1, 2 or 5 times a power of ten that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((x) => x * power >= least * (1 - 1e-9));
}

/** Return the count of decimals that shows a round step. */
export function decimalsOf(step) {
  return Math.max(0, Math.min(12, Math.ceil(-Math.log10(step) - 1e-9)));
}

/** List about `most` ticks within a range, each as its value and its label. */
export function ticksOf(axis, range, most) {
  const [low, high] = [Math.min(...range), Math.max(...range)];
  if (axis.names) return axis.names;
  if (axis.clock) {
    return timesWithin(axis.clock, range, most).map((x) => [x, timeText(axis.clock, x, true)]);
  }
  if (axis.log) {
    const powers = multiples(0, 1, Math.log10(low), Math.log10(high)).map((x) => 10 ** x);
    return powers.map((x) => [x, number(x, decimalsOf(x))]);
  }
  const step = Math.max(roundStep((high - low || 1) / most), axis.whole ? 1 : 0);
  return multiples(0, step, low, high).map((x) => [x, number(x, decimalsOf(step))]);
}

/** List at most `most` round times within a range. */
export function timesWithin({ midnight, day }, [low, high], most) {
  const days = [...CLOCK_STEPS.map((x) => x / MINUTES_A_DAY), ...DAY_STEPS];
  const step = days.find((x) => (high - low) / (x * day) <= most) ?? days.at(-1);
  return multiples(midnight, step * day, low, high);
}

/** Write one value of an axis, to about a thousandth of the axis's range. */
export function valueText(axis, value) {
  if (axis.clock) return timeText(axis.clock, value, false);
  if (axis.names) {
    // Of many places only some are named, and the others are told by their neighbours.
    const before = axis.names.findLast(([place]) => place < value + 0.5);
    const after = axis.names.find(([place]) => place > value - 0.5);
    return before === after ? before?.[1] : `${before?.[1] ?? ""} … ${after?.[1] ?? ""}`;
  }
  const span = axis.log ? value : Math.abs(axis.range[1] - axis.range[0]);
  return number(value, axis.whole ? 0 : decimalsOf(span / 300));
}

// A brief label gives the day only at midnight.
function timeText({ midnight, day, days }, value, brief) {
  const minutes = Math.round(((value - midnight) / day) * MINUTES_A_DAY);
  const ofDay = minutes % MINUTES_A_DAY;
  const clock = [Math.floor(ofDay / 60), ofDay % 60].map((x) => `${x}`.padStart(2, "0")).join(":");
  const name = days[Math.floor(minutes / MINUTES_A_DAY)] ?? "";
  if (brief) return ofDay ? clock : name;
  if (day === 1) return name; // An axis of dates has a value for each day.
  return name && name !== "00:00" ? `${name}, ${clock}` : clock;
}

function multiples(origin, step, low, high) {
  const first = Math.ceil((low - origin) / step - 1e-6);
  const count = Math.floor((high - origin) / step + 1e-6) - first + 1;
  return Array.from({ length: count }, (_, i) => origin + (first + i) * step);
}
