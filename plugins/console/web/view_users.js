// The users, and who sits where.
import {h} from './dom.js';
import {areaName} from './vehicle.js';
import {badge, button, card, form, input, table, tell, words} from './widgets.js';

// By their bits.
const FLAGS = ['system', 'guest', 'ephemeral', 'admin', 'disabled', 'profile'];
const isPerson = user => (user.flags & 0x21) === 0;

export default function users(scope) {
  const list = scope.watch('user', 'watch');
  const zones = scope.watch('occupant_zone', 'watch');
  let newName = '';
  const ask = (method, request) => scope.act('user', method, request, ({status, message}) => {
    if (status !== 'SUCCESSFUL') tell(message ? `${status}: ${message}` : status, 'bad');
  });
  const create = () => {
    ask('create', {name: newName});
    newName = '';
  };
  const userRow = user => [
    user.id, user.name,
    [user.current && badge('in front', 'good'), FLAGS.map((flag, bit) => (user.flags >> bit & 1) === 1 && [' ', badge(flag)])],
    words(user.state),
    isPerson(user) && !user.current &&
      button('Switch', () => ask('switch_user', {id: user.id}), {'aria-label': `Switch to ${user.name}`})];
  const nameOf = id => list.value?.users.find(user => user.id === id)?.name ?? id;
  const zoneRow = zone => [
    zone.id, [words(areaName('SEAT', zone.seat)), h('div.muted', words(zone.type))],
    zone.user < 0 ? h('span.muted', 'nobody') : nameOf(zone.user),
    zone.displays.map(display => h('div', `${display.port}: ${words(display.type)}`)),
    zone.audio_zone < 0 ? '' : zone.audio_zone];
  return () => [
    card('Users', list,
      table(['Id', 'Name', 'Flags', 'State', ''], list.value?.users.map(userRow)),
      form(create, h('div.controls', input('Name of a new user', newName, text => { newName = text; },
        {placeholder: 'Name', required: true}), h('button', 'Add a user')))),
    card('Seats', zones, table(['Zone', 'Seat', 'User', 'Displays', 'Audio zone'],
      zones.value && [...zones.value.zones, ...zones.value.inactive].map(zoneRow))),
  ];
}
