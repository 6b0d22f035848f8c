// The car, the controls to drive it, and what follows from them.
import {PLACES, carPicture} from './car_picture.js';
import {h} from './dom.js';
import {fresh} from './scope.js';
import {Vehicle} from './vehicle.js';
import {DRIVING_TONES, attempt, badge, button, card, choice, facts, field, slider, table, toggle, words} from './widgets.js';

const SHOWN = new RegExp('^(GEAR_SELECTION|PERF_VEHICLE_SPEED|PERF_STEERING_ANGLE|IGNITION_STATE|NIGHT_MODE|' +
  'TURN_SIGNAL_STATE|(HEAD|HAZARD_)LIGHTS_STATE|DOOR_(POS|LOCK)|WINDOW_POS|SEAT_OCCUPANCY|INFO_DRIVER_SEAT|' +
  'HVAC_(POWER_ON|TEMPERATURE_SET|FAN_SPEED))$');
const GEARS = [['GEAR_PARK', 'P'], ['GEAR_REVERSE', 'R'], ['GEAR_NEUTRAL', 'N'], ['GEAR_DRIVE', 'D']];
const named = (...names) => names.map(name => [name, words(name)]);
// By their bits.
const RESTRICTIONS = ['No dial pad', 'No filtering', 'Short strings', 'No keyboard', 'No video', 'Limited content',
  'No setup', 'No text messages', 'No voice transcription'];
const KMH = 3.6;

function driveCard(scope, vehicle, script) {
  const play = order => scope.act('test', 'debug', {arguments: ['drive', order]}, script.refresh);
  const scripted = fresh(script)?.text;
  // The first value is the control's own. The others follow it where the vehicle has them.
  const send = values => attempt(async () => {
    if (scripted === 'playing') await play('stop');
    const entries = Object.entries(values).filter(([name], index) => index === 0 || vehicle.area(name));
    await Promise.all(entries.map(([name, value]) => vehicle.inject(name, value)));
  });
  const gear = vehicle.get('GEAR_SELECTION');
  const speed = vehicle.get('PERF_VEHICLE_SPEED');
  const kmh = speed == null ? null : Math.round(Math.abs(speed) * KMH);
  const speeds = (inGear, value) => {
    const signed = (inGear === 'GEAR_REVERSE' ? -value : value) / KMH;
    return {PERF_VEHICLE_SPEED: signed, PERF_VEHICLE_SPEED_DISPLAY: signed};
  };
  const shift = to => send({GEAR_SELECTION: to, CURRENT_GEAR: to === 'GEAR_DRIVE' ? 'GEAR_1' : to,
    PARKING_BRAKE_ON: to === 'GEAR_PARK', ...speeds(to, to === 'GEAR_PARK' ? 0 : kmh ?? 0)});
  const pick = (label, name, options) =>
    field(label, choice(label, options, vehicle.get(name), value => send({[name]: value})));
  return card('Drive', vehicle.source,
    field('Gear', choice('Gear', GEARS, gear, shift)),
    field('Speed', slider('Speed', 0, 200, kmh ?? 0, value => send(speeds(gear, value))), h('output', `${kmh ?? '–'} km/h`)),
    pick('Ignition', 'IGNITION_STATE', named('LOCK', 'OFF', 'ACC', 'ON', 'START')),
    pick('Indicator', 'TURN_SIGNAL_STATE', named('LEFT', 'NONE', 'RIGHT')),
    pick('Headlights', 'HEADLIGHTS_STATE', named('OFF', 'ON')),
    field('Night', toggle('Night', vehicle.get('NIGHT_MODE'), on => send({NIGHT_MODE: on}))),
    scripted === 'playing' && field('Script', button('Take over', () => play('stop')), h('span.muted', 'It is driving.')),
    scripted === 'stopped' && field('Script', button('Play it again', () => play('start'))));
}

function stateCard(driving, restrictions, night) {
  const state = fresh(driving)?.state ?? 'UNKNOWN';
  const {flags = 0, ...limits} = fresh(restrictions) ?? {};
  const theme = fresh(night);
  return card('Driving state', driving.problem ? driving : restrictions,
    h('p.state', {class: DRIVING_TONES[state], role: 'status'}, state),
    h('ul.restrictions', {'aria-label': 'Restrictions'},
      restrictions.value && flags === 0 && h('li', badge('No restrictions', 'good')),
      RESTRICTIONS.map((text, bit) => (flags >> bit & 1) === 1 && h('li', badge(text, 'warn')))),
    restrictions.value && facts([
      ['Apps', limits.requires_distraction_optimization ? 'only those made for driving' : 'all may show'],
      flags & 4 && ['Strings', `${limits.max_string_length} characters`],
      flags & 32 && ['Content', `${limits.max_content_items} items, ${limits.max_content_depth} steps deep`],
      theme && ['Theme', `${theme.night ? 'night' : 'day'}${theme.mode === 'SENSOR' ? '' : ', forced'}`],
    ]));
}

/** The controls of one seat's or door's properties. */
function controlsAt(vehicle, place) {
  const set = (name, value) => attempt(() => vehicle.set(name, value, place));
  const ifThere = make => (name, label) => vehicle.area(name, place) &&
    make(name, `${label}, ${words(place).toLowerCase()}`, vehicle.get(name, place), vehicle.area(name, place));
  return {
    toggle: ifThere((name, label, now) => toggle(label, now, on => set(name, on))),
    opener: ifThere((name, label, now, area) => toggle(label, now, on => set(name, on ? area.max_int || 1 : 0))),
    slider: ifThere((name, label, now, area) => slider(label, area.min_int, area.max_int, now, to => set(name, to))),
    stepper: ifThere((name, label, now, area) => {
      const step = vehicle.properties.get(name).config.config_array[2] / 10 || 0.5;
      const nudge = (text, what, by, limit) => button(text, () => set(name, now + by),
        {'aria-label': `${what} ${label.toLowerCase()}`, disabled: now == null || now === limit});
      return h('div.stepper', nudge('−', 'Lower', -step, area.min_float), h('output', now?.toFixed(1) ?? '–'),
        nudge('+', 'Raise', step, area.max_float));
    }),
  };
}

function placeRows(vehicle, places, cells) {
  return places.map(place => [words(place), ...cells(controlsAt(vehicle, place))]).filter(row => row.slice(1).some(Boolean));
}

export default function car(scope) {
  const vehicle = new Vehicle(scope, property => SHOWN.test(property.name), 10);
  const script = scope.poll('test', 'debug', {arguments: ['drive']}, {period: 2000});
  const driving = scope.watch('drivingstate', 'watch');
  const restrictions = scope.watch('uxrestriction', 'watch');
  const night = scope.watch('night', 'watch');
  return () => [
    card('Car', vehicle.source, carPicture(vehicle)),
    driveCard(scope, vehicle, script),
    stateCard(driving, restrictions, night),
    card('Climate', vehicle.source, table(['Seat', 'On', '°C', 'Fan'], placeRows(vehicle, PLACES, at =>
      [at.toggle('HVAC_POWER_ON', 'Climate'), at.stepper('HVAC_TEMPERATURE_SET', 'Temperature'),
        at.slider('HVAC_FAN_SPEED', 'Fan')]))),
    card('Doors', vehicle.source, table(['Door', 'Open', 'Locked', 'Window'], placeRows(vehicle, [...PLACES, 'HOOD', 'REAR'], at =>
      [at.opener('DOOR_POS', 'Door'), at.toggle('DOOR_LOCK', 'Lock'), at.slider('WINDOW_POS', 'Window')]))),
  ];
}
