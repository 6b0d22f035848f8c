// Every property, and one of them in detail.
import {h, redraw} from './dom.js';
import {SPAN_MS, plot} from './plot.js';
import {Vehicle, hex} from './vehicle.js';
import {attempt, button, card, facts, form, input, matches, search, select, table, tell} from './widgets.js';

// They outlast the view, and so a restart of the host.
let query = '';
let chosen = 'PERF_VEHICLE_SPEED';

function shown(property, area) {
  const value = property.values.get(area);
  if (!property.isReadable) return h('span.muted', 'write only');
  if (!value || property.source.problem) return h('span.muted', {title: property.source.problem?.message}, '–');
  if (value.status !== 'AVAILABLE') return h('span.muted', value.status);
  return `${property.format(value)} ${property.unit}`.trim();
}

function row(property, choose) {
  const {areas} = property.config;
  return h('tr', {class: property.name === chosen && 'chosen'},
    h('td', button(property.name, () => choose(property.name), {class: 'link'})),
    h('td.values', areas.map(({area}) => h('span', {title: property.areaName(area)}, shown(property, area)))));
}

/** Records a property for the plot, and holds what is typed for it. */
function inspect(scope, property) {
  const history = new Map();
  const record = (area, number) => {
    const points = history.get(area) ?? history.set(area, []).get(area);
    if (points.at(-1)?.[1] !== number) points.push([performance.now(), number]);
    while (points[1]?.[0] < performance.now() - SPAN_MS) points.shift();
  };
  const isPlotted = property.isScalar && property.isReadable && property.config.change_mode !== 'STATIC';
  if (isPlotted) {
    const source = scope.watch('property', 'subscribe', {property: property.id, rate_hz: 20, variable_rate: true}, {
      onEvent: value => record(value.area, value.status === 'AVAILABLE' ? Number(value[property.list][0]) : null)});
    scope.every(250, () => {
      for (const area of history.keys()) record(area, source.problem ? null : history.get(area).at(-1)[1]);
      redraw();
    });
  }
  return {scope, property, history: isPlotted && history, drafts: new Map()};
}

function editor({scope, property, drafts}, {area, access, ...limits}) {
  const now = property.values.get(area);
  const names = Object.keys(property.names).filter(name =>
    !limits.supported_enums.length || limits.supported_enums.includes(property.names[name]));
  const hasChoices = property.isScalar && names.length > 0;
  const current = now?.status === 'AVAILABLE' ? property.format(now) : '';
  const text = drafts.get(area) ?? (current || (hasChoices ? names[0] : ''));
  const label = `Value in ${property.areaName(area)}`;
  const type = typed => drafts.set(area, typed);
  const send = isSet => attempt(async () => {
    const value = {property: property.id, area, ...property.parse(drafts.get(area) ?? text)};
    await (isSet ? scope.link.call('property', 'set', {value}) : scope.link.call('test', 'inject', value));
    drafts.delete(area);
    tell(`${isSet ? 'Set' : 'Injected'} ${property.name}.`);
  });
  const isWritable = access.endsWith('WRITE');
  const [low, high] = property.list === 'floats' ? [limits.min_float, limits.max_float] : [limits.min_int, limits.max_int];
  return form(() => send(isWritable),
    h('div.reading', h('span.muted', property.areaName(area), (low !== 0 || high !== 0) && ` (${low} to ${high})`),
      h('strong', shown(property, area))),
    h('div.controls',
      hasChoices ? select(label, [...new Set([...names, text])].map(name => [name, name]), text, type)
        : input(label, text, type, {onfocus: () => type(text)}),
      isWritable && h('button.primary', 'Set'),
      button('Inject', () => send(false), {title: 'As if the vehicle had sent it'})));
}

function detail(inspected, source) {
  const {property, history} = inspected;
  const {config} = property;
  const label = number => property.nameOf(number) ?? `${Number(number.toPrecision(4))} ${property.unit}`.trim();
  return card(property.name, source,
    history && h('div', plot([...history].map(([area, points]) => ({name: property.areaName(area), points})), label)),
    config.areas.map(area => editor(inspected, area)),
    facts([
      ['Id', `${hex(property.id)}, ${property.type}`],
      ['Mode', config.change_mode + (config.max_rate_hz ? `, ${config.min_rate_hz} to ${config.max_rate_hz} Hz` : '')],
      config.read_permission && ['Read', config.read_permission],
      config.write_permission && ['Write', config.write_permission],
    ]));
}

export default function properties(scope) {
  const vehicle = new Vehicle(scope, () => true, 2);
  let inspected = null;
  const choose = name => {
    chosen = name;
    document.querySelector('.detail')?.scrollIntoView({block: 'nearest'});
  };
  return () => {
    const property = vehicle.properties.get(chosen);
    if (inspected?.property !== property) {
      inspected?.scope.close();
      inspected = property && inspect(scope.child(), property);
    }
    const all = [...vehicle.properties.values()].sort((left, right) => left.name.localeCompare(right.name));
    const found = all.filter(each => matches(query, each.name, hex(each.id)));
    return [
      card('Properties', vehicle.source,
        h('div.controls', search('Search', query, text => { query = text; }), h('span.muted', `${found.length} of ${all.length}`)),
        table(['Name', 'Value'], vehicle.source.value && found.map(each => row(each, choose)),
          all.length ? 'No property matches.' : 'The manifest lets the console use no property.')),
      h('div.detail', {key: chosen}, inspected && detail(inspected, vehicle.source)),
    ];
  };
}
