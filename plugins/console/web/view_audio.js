// Audio zones, with their volumes and who has the focus.
import {h, redraw} from './dom.js';
import {badge, button, card, slider, table, tell, toggle, words} from './widgets.js';

const SOUNDS = [['Media', 'MEDIA', 'GAIN'], ['Navigation', 'ASSISTANCE_NAVIGATION_GUIDANCE', 'TRANSIENT_MAY_DUCK'],
  ['Call', 'VOICE_COMMUNICATION', 'TRANSIENT']];

export default function audio(scope) {
  const zones = scope.poll('audio', 'get', {}, {period: 2000});
  const focus = new Map();
  const held = new Map();
  scope.watch('audio', 'watch_volume', {}, {onEvent: ({initial}) => initial || zones.refresh()});
  const focusing = scope.watch('audio', 'watch_focus', {}, {onEvent: each => focus.set(each.zone, each)});
  scope.onClose(() => held.forEach(stream => stream.close()));

  const holder = (zone, [label, usage, gain]) => {
    const key = `${zone} ${usage}`;
    const end = error => {
      held.get(key)?.close();
      held.delete(key);
      if (error) tell(error.message, 'bad');
      redraw();
    };
    const event = ({state}) => state === 'FAILED' && tell(`${label} was refused the focus.`, 'bad');
    const hold = () => held.set(key, scope.link.open('audio', 'request_focus', {usage, gain, zone}, {event, end}));
    return button(label, () => held.has(key) ? end() : hold(), {'aria-pressed': held.has(key)});
  };
  const group = ({zone, id, name, usages, ...volume}) => {
    const title = name || words(usages.find(usage => usage !== 'UNKNOWN') ?? `Group ${id}`);
    const isDucked = volume.addresses.some(address => focus.get(zone)?.ducked.includes(address));
    return [
      h('span', {title: usages.join(', ')}, title, ' ', isDucked && badge('ducked', 'info'),
        volume.blocked && badge('blocked', 'bad'), volume.attenuated && badge('limited', 'warn')),
      h('div.controls', slider(`Volume of ${title} in zone ${zone}`, 0, volume.max_index, volume.index,
        index => scope.act('audio', 'set_volume', {zone, group: id, index})), h('output', `${volume.index} / ${volume.max_index}`)),
      toggle(`Mute ${title} in zone ${zone}`, volume.muted, muted => scope.act('audio', 'set_mute', {zone, group: id, muted}))];
  };
  const entry = ({usage, client, state}) => [words(usage), client, badge(state, state === 'GAIN' ? 'good' : 'warn')];
  const zoneCards = zone => [
    card(`Zone ${zone.id}: ${zone.name}`, zones,
      zones.value.master_muted && badge('The master mute is on', 'warn'),
      table(['Group', 'Volume', 'Mute'], zone.groups.map(group))),
    card(`Focus in zone ${zone.id}`, focusing,
      h('div.controls', h('span.muted', 'Ask for it as'), SOUNDS.map(sound => holder(zone.id, sound))),
      table(['Usage', 'Client', 'State'], focus.get(zone.id)?.entries.map(entry), 'Nobody holds the focus.'))];
  return () => zones.value ? zones.value.zones.map(zoneCards) : card('Audio', zones);
}
