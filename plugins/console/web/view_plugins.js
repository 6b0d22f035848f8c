// Plugins as a graph of what they need, and the time that their start took.
import {h} from './dom.js';
import {badge, button, card, facts, tell, toggle} from './widgets.js';

const [NODE_WIDTH, NODE_HEIGHT, COLUMN, ROW] = [170, 22, 216, 26];
const toneOf = ({state}) => ({running: 'good', failed: 'bad', disabled: '', unused: '', stopped: ''})[state] ?? 'warn';

let chosen = 'vehicle';
let showsIdle = false;

/** Puts each plugin right of all that it needs, and near them. Those without an edge go below. */
function layOut(plugins) {
  const nodes = plugins.map(plugin => ({plugin}));
  const named = versioned => versioned.map(each => each.split(' ')[0]);
  const providers = wanted => nodes.filter(node => named(node.plugin.provides).some(name => named(wanted).includes(name)));
  for (const node of nodes) Object.assign(node, {needs: providers(node.plugin.needs), uses: providers(node.plugin.uses)});
  for (const node of nodes) node.dependents = nodes.filter(each => each.needs.includes(node));
  const depth = node => {
    if (node.column === undefined) {
      node.column = 0;  // Plugins that do not run may need each other.
      node.column = Math.max(0, ...node.needs.map(each => depth(each) + 1));
    }
    return node.column;
  };
  nodes.forEach(depth);
  // A driver stands just before its user, so that its edge crosses no column.
  const columnOf = node => node.needs.length ? node.column : Math.min(...node.dependents.map(depth)) - 1;
  const isLinked = node => node.needs.length + node.dependents.length > 0;
  const columns = [];
  for (const node of nodes.filter(isLinked)) (columns[columnOf(node)] ??= []).push(node);

  const place = (node, column, row) => Object.assign(node, {x: 2 + column * COLUMN, y: 2 + row * ROW});
  const pull = node => node.needs.length ? node.needs.reduce((sum, each) => sum + (each.y ?? 0), 0) / node.needs.length : 1e6;
  columns.forEach((column, index) => {
    column.sort((a, b) => pull(a) - pull(b) || b.dependents.length - a.dependents.length);
    column.forEach((node, row) => place(node, index, row));
  });
  const across = Math.max(columns.length, 4);
  const below = Math.max(0, ...columns.flatMap(column => column.length)) + 0.7;
  nodes.filter(node => !isLinked(node)).forEach((node, i) => place(node, i % across, below + Math.floor(i / across)));
  return {nodes, width: (across - 1) * COLUMN + NODE_WIDTH + 26, height: Math.max(0, ...nodes.map(node => node.y)) + ROW};
}

function edge(from, to, kind) {
  const [left, right] = from.x <= to.x ? [from, to] : [to, from];
  const [y1, y2] = [left.y + NODE_HEIGHT / 2, right.y + NODE_HEIGHT / 2];
  const x1 = left.x + NODE_WIDTH;
  const [x2, bend] = left.x === right.x ? [x1, 22] : [right.x, -22];
  return h('path.edge', {class: kind, d: `M${x1} ${y1}C${x1 + 22} ${y1} ${x2 + bend} ${y2} ${x2} ${y2}`});
}

function graph(plugins, choose) {
  const {nodes, width, height} = layOut(plugins);
  const isChosen = node => node.plugin.id === chosen;
  const box = node => h('g.node', {
    class: `${toneOf(node.plugin)} ${isChosen(node) ? 'chosen' : ''}`, transform: `translate(${node.x} ${node.y})`,
    role: 'button', tabindex: 0, 'aria-label': `${node.plugin.id}, ${node.plugin.state}`, 'aria-pressed': isChosen(node),
    onclick: () => choose(node.plugin.id),
    onkeydown: event => {
      if (event.key !== 'Enter' && event.key !== ' ') return;
      event.preventDefault();
      choose(node.plugin.id);
    }},
  h('rect', {width: NODE_WIDTH, height: NODE_HEIGHT, rx: 6, class: node.plugin.isolation === 'process' && 'isolated'}),
  h('circle', {cx: 11, cy: NODE_HEIGHT / 2, r: 4}),
  h('text', {x: 21, y: 15}, node.plugin.id));
  return h('div.scroll', h('svg.graph', {viewBox: `0 0 ${width} ${height}`, style: {maxWidth: `${width}px`, minWidth: `${0.75 * width}px`}},
    h('g', nodes.map(node => [
      node.needs.map(each => edge(each, node, (isChosen(node) || isChosen(each)) && 'chosen')),
      isChosen(node) ? node.uses.map(each => edge(each, node, 'chosen uses')) : []])),
    h('g', nodes.map(box))));
}

/** A plugin's "load" and "start" share a row. */
function timeline(timings) {
  const end = Math.max(1, ...timings.map(each => each.begin_us + each.duration_us));
  const percent = time => `${100 * time / end}%`;
  const ms = time => `${(time / 1000).toFixed(1)} ms`;
  const rows = Map.groupBy(timings, ({step}) => step.replace(/^(load|start) (?=\S+$)/, ''));
  return [
    h('p.muted', timings.length > 0 && `${ms(end)} in all`),
    h('div.timeline', [...rows].map(([name, steps]) => [
      h('span', name),
      h('div', steps.map(({step, begin_us: begin, duration_us: duration}) => h('i', {
        title: `${step}: ${ms(duration)}, from ${ms(begin)}`, style: {left: percent(begin), width: percent(duration)}}))),
      h('span.muted', ms(steps.reduce((sum, each) => sum + each.duration_us, 0)))]))];
}

export default function plugins(scope) {
  const list = scope.poll('host', 'list_plugins');
  const status = scope.poll('host', 'status', {}, {period: 3000});
  let dumping, dump;
  const choose = id => {
    chosen = id;
    dumping?.close();
    dumping = scope.child();
    dump = dumping.poll('host', 'dump', {name: id}, {period: 2000});
  };
  choose(chosen);
  const restart = () => scope.act('host', 'restart_plugin', {name: chosen}, ({lines}) => tell(lines.join(' ')));
  const detail = plugin => card(plugin.id, list,
    facts([
      ['State', [badge(plugin.state, toneOf(plugin)), ' ', plugin.reason]],
      ['Version', plugin.version],
      ['Runs', plugin.isolation === 'process' ? `in a process of its own${plugin.pid ? `, ${plugin.pid}` : ''}` : 'in the host'],
      plugin.restarts && ['Restarts', plugin.restarts],
      ...['Provides', 'Needs', 'Uses'].map(name => plugin[name.toLowerCase()].length && [name, plugin[name.toLowerCase()].join(', ')]),
    ]),
    button('Restart', restart),
    h('pre', {tabindex: 0}, dump.problem?.message ?? dump.value?.dumps[0]?.text));
  return () => {
    const all = list.value?.plugins ?? [];
    const plugin = all.find(each => each.id === chosen);
    return [
      card('Plugins', list,
        h('div.controls', badge('running', 'good'), badge('on its way', 'warn'), badge('failed', 'bad'), badge('off'),
          h('span.muted', 'A plugin needs those to its left. A dashed box is a process of its own.'),
          h('label', toggle('Show unused plugins', showsIdle, on => { showsIdle = on; }), 'Unused')),
        graph(all.filter(each => showsIdle || each.state !== 'unused'), choose)),
      plugin ? detail(plugin) : card('Plugin', null, h('p.muted', 'Choose one in the graph.')),
      card('Start-up', status, timeline(status.value?.timings ?? [])),
    ];
  };
}
