// Values over the last minute, as steps.
import {h} from './dom.js';

export const SPAN_MS = 60000;
const [WIDTH, HEIGHT, TOP, BOTTOM] = [440, 190, 10, 168];

/** Each series is {name, points}, and a point is [performance.now(), number or null]. `label` names a value. */
export function plot(series, label) {
  const now = performance.now();
  const numbers = series.flatMap(each => each.points.map(([, value]) => value)).filter(Number.isFinite);
  if (!numbers.length) return h('p.muted', 'There is no value to plot yet.');
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const levels = [...new Set([low, high])];
  const left = Math.min(170, 12 + 6.5 * Math.max(...levels.map(level => label(level).length)));
  const x = time => (WIDTH - Math.min(1, (now - time) / SPAN_MS) * (WIDTH - left)).toFixed(1);
  const y = value => (BOTTOM - 8 - (high > low ? (value - low) / (high - low) : 0.5) * (BOTTOM - TOP - 8)).toFixed(1);
  const path = points => points.map(([time, value], i) => Number.isFinite(value)
    ? `${Number.isFinite(points[i - 1]?.[1]) ? 'L' : 'M'}${x(time)} ${y(value)}H${x(points[i + 1]?.[0] ?? now)}` : '').join('');
  return [
    h('svg.plot', {viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': `From ${label(low)} to ${label(high)}`},
      levels.map(level => [h('path.grid', {d: `M${left} ${y(level)}H${WIDTH}`}),
        h('text', {x: left - 6, y: y(level), dy: 4, 'text-anchor': 'end'}, label(level))]),
      [[SPAN_MS, 'start'], [SPAN_MS / 2, 'middle'], [0, 'end']].map(([age, anchor]) => [
        h('path.grid', {d: `M${x(now - age)} ${TOP}V${BOTTOM}`}),
        h('text', {x: x(now - age), y: HEIGHT - 6, 'text-anchor': anchor}, age ? `−${age / 1000} s` : 'now')]),
      series.map((each, index) => h('path.line', {class: `series${index % 5}`, d: path(each.points)}))),
    series.length > 1 && h('div.legend', series.map((each, index) => h('span', {class: `series${index % 5}`}, `● ${each.name}`))),
  ];
}
