// The power state, what the policy has switched on, and how it came about.
import {h} from './dom.js';
import {badge, button, card, facts, select, slider, table, words} from './widgets.js';

export default function power(scope) {
  const status = scope.poll('power', 'get');
  const history = scope.poll('power', 'history');
  const policies = scope.poll('power', 'list_policies');
  const policy = scope.watch('power', 'watch_policy');
  const displays = scope.watch('power', 'watch_displays');
  scope.watch('power', 'watch', {}, {onEvent: status.refresh});

  const state = now => [
    h('p.state', {class: now.state === 'ON' ? 'good' : 'warn'}, now.state),
    facts([
      now.target !== 'NONE' && ['Heading for', `${now.target}, in the stage ${now.stage}`],
      now.waiting_for.length && ['Waiting for', `${now.waiting_for.join(', ')}; ${Math.ceil(now.remaining_ms / 1000)} s left`],
      ['It can', ['power off', now.can_sleep && 'sleep', now.can_hibernate && 'hibernate'].filter(Boolean).join(', ')],
      ['Wake-up', now.wake_up_s ? `after ${now.wake_up_s} s` : 'none'],
      ['Silent mode', now.silent ? 'on' : 'off'],
    ])];
  const components = ({on, off}) => h('ul.restrictions',
    on.map(name => h('li', badge(words(name), 'good'))), off.map(name => h('li', badge(`${words(name)}: off`))));
  // The arrow keys pass every policy on their way, so choosing applies nothing.
  let wanted = null;
  const chooser = ({policies: all, current_policy: current}) => [
    facts([['In force', current]]),
    h('div.controls',
      select('Policy', [...new Set([current, ...all.map(each => each.id)])].map(id => [id, id]), wanted ?? current,
        id => { wanted = id; }),
      button('Apply', () => scope.act('power', 'apply_policy', {id: wanted ?? current}, policies.refresh)))];
  const display = ({port, main, on, brightness}) => [
    `${port}${main ? ', main' : ''}`, badge(on ? 'on' : 'off', on && 'good'),
    h('div.controls', slider(`Brightness of display ${port}`, 0, 100, brightness,
      percent => scope.act('power', 'set_brightness', {port, percent})), h('output', `${brightness} %`))];
  return () => [
    card('Power state', status, status.value && state(status.value)),
    card('Policy', policy, policies.value && chooser(policies.value), policy.value && components(policy.value.accumulated)),
    card('Displays', displays, table(['Port', 'Power', 'Brightness'], displays.value?.displays.map(display))),
    card('History', history, table(['Since boot', 'Kind', 'What'], history.value?.entries.toReversed()
      .map(entry => [`${(entry.time_ms / 1000).toFixed(1)}\u00a0s`, entry.kind, entry.text]))),
  ];
}
