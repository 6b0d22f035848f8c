// The pieces that views are made of.
import {h, redraw} from './dom.js';

/** `source` is a value of Scope's. While it has a problem, the card says so and dims what it showed last. */
export function card(title, source, ...content) {
  const problem = source?.problem;
  return h('section.card', {'aria-label': title},
    h('h2', title),
    problem && h('p.problem', {role: 'status'}, problem.message),
    h('div.content', {class: problem && 'stale', inert: Boolean(problem)}, content));
}

export function table(headings, rows, whenEmpty = 'None.') {
  if (!rows?.length) return h('p.muted', rows ? whenEmpty : '');
  return h('div.scroll', h('table',
    h('thead', h('tr', headings.map(heading => h('th', {scope: 'col'}, heading)))),
    h('tbody', rows.map(row => Array.isArray(row) ? h('tr', row.map(cell => h('td', cell))) : row))));
}

export const facts = pairs => h('dl', pairs.filter(Boolean).map(([name, value]) => [h('dt', name), h('dd', value)]));

/** A tone is good, warn, bad, info or none. */
export const badge = (text, tone) => h('span.badge', {class: tone}, text);

export const field = (label, ...controls) => h('div.field', h('span', label), h('div.controls', controls));

export const button = (label, onclick, props = {}) => h('button', {type: 'button', onclick, ...props}, label);

export const toggle = (label, isOn, change, disabled = isOn == null) => h('button.switch', {
  type: 'button', role: 'switch', 'aria-label': label, 'aria-checked': Boolean(isOn), disabled,
  onclick: () => change(!isOn)});

/** `options` are [value, text] pairs. */
export const choice = (label, options, current, choose) => h('div.choice', {role: 'group', 'aria-label': label},
  options.map(([value, text]) => button(text, () => choose(value), {'aria-pressed': value === current})));

export const select = (label, options, current, choose) => h('select', {
  'aria-label': label, value: current, onchange: event => choose(event.target.value)},
options.map(([value, text]) => h('option', {value}, text)));

export const slider = (label, min, max, value, change) => h('input', {
  type: 'range', 'aria-label': label, min, max, value: value ?? min, disabled: value == null,
  oninput: event => change(Number(event.target.value))});

export const input = (label, value, change, props = {}) => h('input', {
  'aria-label': label, value, spellcheck: 'false', autocomplete: 'off',
  oninput: event => change(event.target.value), ...props});

export const search = (label, value, change) => input(label, value, change, {type: 'search', placeholder: `${label}  /`});

export const form = (submit, ...content) => h('form', {onsubmit: event => { event.preventDefault(); submit(); }}, content);

export const matches = (query, ...texts) =>
  query.toLowerCase().split(/\s+/).every(word => texts.join(' ').toLowerCase().includes(word));

/** "ROW_1_LEFT" is "Row 1 left". */
export const words = name => String(name).charAt(0) + String(name).slice(1).toLowerCase().replaceAll('_', ' ');

export const DRIVING_TONES = {PARKED: 'good', IDLING: 'info', MOVING: 'warn', UNKNOWN: 'bad'};

let notice = null;

export function tell(text, tone = 'info') {
  const own = notice = {text, tone};
  setTimeout(() => {
    if (notice === own) notice = null;
    redraw();
  }, tone === 'bad' ? 12000 : 5000);
  redraw();
}

/** For what a control starts: a failure is told, never swallowed. */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    tell(error.message, 'bad');
  }
  redraw();
}

export const notices = () => h('div.notices', {role: 'status'}, notice && h('div.notice', {class: notice.tone},
  h('span', notice.text), button('Dismiss', () => { notice = null; })));
