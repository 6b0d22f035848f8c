// The host's log, the newest line first.
import {h} from './dom.js';
import {badge, button, card, matches, search, select, table} from './widgets.js';

const LEVELS = ['DEBUG', 'INFO', 'WARNING', 'ERROR'];
const [MOST_KEPT, MOST_SHOWN] = [5000, 300];

const filter = {text: '', plugin: '', level: 'DEBUG'};

const timeOf = ({time_ms: time}) => new Date(time).toLocaleTimeString('en-GB',
  {hour: '2-digit', minute: '2-digit', second: '2-digit', fractionalSecondDigits: 3});

export default function logs(scope) {
  let lines = [];
  let paused = null;
  const source = scope.watch('host', 'watch_log', {}, {onEvent: event => {
    // A stream that opens again begins with lines that are already here.
    const last = lines.at(-1)?.number ?? 0;
    lines = [...lines, ...event.lines.filter(line => line.number > last)].slice(-MOST_KEPT);
  }});
  const row = line => [
    h('span.muted', timeOf(line)), badge(line.level.toLowerCase(), {WARNING: 'warn', ERROR: 'bad'}[line.level]), line.plugin,
    line.text];
  return () => {
    const plugins = [...new Set([filter.plugin, ...lines.map(line => line.plugin)])].filter(Boolean).sort();
    const found = (paused ?? lines).filter(line => LEVELS.indexOf(line.level) >= LEVELS.indexOf(filter.level) &&
      (!filter.plugin || line.plugin === filter.plugin) && matches(filter.text, line.text));
    return card('Log', source,
      h('div.controls',
        search('Search', filter.text, text => { filter.text = text; }),
        select('Plugin', [['', 'All plugins'], ...plugins.map(id => [id, id])], filter.plugin, id => { filter.plugin = id; }),
        select('Lowest level', LEVELS.map(level => [level, `From ${level.toLowerCase()}`]), filter.level,
          level => { filter.level = level; }),
        button('Pause', () => { paused = paused ? null : lines; }, {'aria-pressed': Boolean(paused)}),
        h('span.muted', found.length > MOST_SHOWN && `The last ${MOST_SHOWN} of ${found.length} lines`)),
      table(['Time', 'Level', 'Plugin', 'Text'], source.value && found.slice(-MOST_SHOWN).reverse().map(row), 'No line matches.'));
  };
}
