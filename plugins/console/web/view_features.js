// Features, with their switches and reasons.
import {h} from './dom.js';
import {badge, card, matches, search, table, tell, toggle} from './widgets.js';

let query = '';
let atOnce = false;

export default function features(scope) {
  const list = scope.poll('host', 'list_features');
  const change = (name, enable) => scope.act('host', 'change_feature', {name, enable, now: atOnce}, ({result, message}) => {
    if (result !== 'SUCCESS' && result !== 'ALREADY_IN_THE_STATE') tell(`${result}: ${message}`, 'bad');
    return list.refresh();
  });
  const state = feature => [
    badge(feature.enabled ? 'on' : 'off', feature.enabled && 'good'), ' ',
    feature.pending && badge(`${feature.pending} pending`, 'warn')];
  const switched = feature => [
    toggle(feature.name, feature.pending ? feature.pending === 'enable' : feature.enabled, on => change(feature.name, on)),
    h('code', feature.name), state(feature), feature.kind, h('span.muted', feature.reason)];
  const fixed = feature => [h('code', feature.name), state(feature), feature.kind, h('span.muted', feature.reason)];
  return () => {
    const found = list.value?.features.filter(each => matches(query, each.name, each.plugin));
    const hasSwitch = feature => feature.kind === 'optional' || feature.kind === 'experimental';
    return [
      card('Optional features', list,
        h('div.controls', search('Search', query, text => { query = text; }),
          h('label', toggle('Apply at once', atOnce, on => { atOnce = on; }), 'Apply at once, not at the next start')),
        table(['Wanted', 'Feature', 'Now', 'Kind', 'Reason'], found?.filter(hasSwitch).map(switched))),
      card('Mandatory features and aliases', list,
        table(['Feature', 'Now', 'Kind', 'Reason'], found?.filter(each => !hasSwitch(each)).map(fixed))),
    ];
  };
}
