// The car from above. It shows the seats and doors that the vehicle declares.
import {h} from './dom.js';
import {words} from './widgets.js';

const MIDDLE = 190;
const ROW_TOPS = {1: 196, 2: 300, 3: 392};
const SIDES = {LEFT: -1, RIGHT: 1};

export const PLACES = [1, 2, 3].flatMap(row => Object.keys(SIDES).map(side => `ROW_${row}_${side}`));

/** For the right side, draws the left side's shapes in a mirror. */
const onSide = (side, ...shapes) => h('g', {transform: side > 0 ? `translate(${2 * MIDDLE}) scale(-1 1)` : null}, shapes);

function share(vehicle, name, place) {
  const most = vehicle.area(name, place)?.max_int || 1;
  return Math.max(0, Math.min(1, (vehicle.get(name, place) ?? 0) / most));
}

function door(vehicle, place, top, side) {
  if (!vehicle.area('DOOR_POS', place) && !vehicle.area('WINDOW_POS', place)) return null;
  const opening = share(vehicle, 'DOOR_POS', place);
  const glass = 70 * (1 - share(vehicle, 'WINDOW_POS', place));
  return onSide(side, h('g', {transform: `translate(88 ${top - 12})`},
    h('g.door', {class: opening > 0 && 'open', style: {transform: `rotate(${opening * 48}deg)`}},
      h('title', `${words(place)}: door ${opening > 0 ? 'open' : 'closed'}, window ${glass < 70 ? 'open' : 'closed'}`),
      h('rect.panel', {x: -6, width: 14, height: 96, rx: 5}),
      h('rect.slot', {x: -1.5, y: 8, width: 5, height: 70, rx: 2}),
      h('rect.window', {x: -1.5, y: 8, width: 5, height: glass, rx: 2}),
      vehicle.get('DOOR_LOCK', place) && h('circle.lock', {cx: 1, cy: 87, r: 3}))));
}

function seat(vehicle, place, top, side) {
  if (!vehicle.area('HVAC_TEMPERATURE_SET', place) && !vehicle.area('SEAT_OCCUPANCY', place)) return null;
  const temperature = vehicle.get('HVAC_TEMPERATURE_SET', place);
  const fan = vehicle.get('HVAC_FAN_SPEED', place);
  const tone = temperature == null ? '' : temperature < 20 ? 'cool' : temperature > 23 ? 'warm' : '';
  const isTaken = vehicle.get('SEAT_OCCUPANCY', place) === 'OCCUPIED';
  return h('g.seat', {class: tone, transform: `translate(${MIDDLE + side * 43} ${top})`},
    h('rect', {x: -35, width: 70, height: 68, rx: 14}),
    h('rect.rest', {class: isTaken && 'taken', x: -20, y: 64, width: 40, height: 13, rx: 6}),
    h('text.degrees', {y: 31}, temperature == null ? 'off' : `${temperature.toFixed(1)}°`),
    h('text', {y: 50}, fan != null && `fan ${fan}`));
}

function lamps(vehicle, name, side) {
  const isLit = vehicle.get('HEADLIGHTS_STATE') === 'ON';
  const blinks = vehicle.get('TURN_SIGNAL_STATE') === name || vehicle.get('HAZARD_LIGHTS_STATE') === 'ON';
  return onSide(side,
    isLit && h('path.beam', {d: 'M108 74 L72 0 H178 L146 60 Z'}),
    h('path.lamp', {class: isLit && 'head', d: 'M104 84 Q114 66 146 60 L148 70 Q122 75 112 90 Z'}),
    h('path.lamp', {class: isLit && 'tail', d: 'M104 496 Q114 512 144 516 L146 507 Q122 503 112 491 Z'}),
    h('rect.lamp', {class: vehicle.get('GEAR_SELECTION') === 'GEAR_REVERSE' && 'head', x: 151, y: 509, width: 16,
      height: 8, rx: 3}),
    [100, 480].map(cy => h('circle.lamp', {class: blinks && 'blink', cx: 101, cy, r: 6})));
}

export function carPicture(vehicle) {
  const steering = -(vehicle.get('PERF_STEERING_ANGLE') ?? 0);
  const driver = vehicle.get('INFO_DRIVER_SEAT') === 'ROW_1_RIGHT' ? 1 : -1;
  const placed = PLACES.map(place => [vehicle, place, ROW_TOPS[place[4]], SIDES[place.slice(6)]]);
  return h('svg.picture', {viewBox: '0 0 380 540', role: 'img', 'aria-label': 'The car from above'},
    [-1, 1].map(side => [[134, steering], [440, 0]].map(([y, angle]) => h('rect.wheel', {
      x: -11, y: -31, width: 22, height: 62, rx: 7, transform: `translate(${MIDDLE + side * 100} ${y}) rotate(${angle})`}))),
    h('path.body', {d: 'M190 52 C116 52 88 72 88 130 V456 C88 508 116 524 190 524 S292 508 292 456 V130 C292 72 264 52 190 52Z'}),
    h('path.lid', {class: vehicle.get('DOOR_POS', 'HOOD') > 0 && 'open', d: 'M124 92 Q190 70 256 92 L264 128 Q190 108 116 128Z'}),
    h('path.glass', {d: 'M104 144 Q190 114 276 144 L268 178 Q190 160 112 178 Z'}),
    h('path.glass', {d: 'M116 412 Q190 424 264 412 L272 448 Q190 466 108 448 Z'}),
    h('path.lid', {class: vehicle.get('DOOR_POS', 'REAR') > 0 && 'open', d: 'M116 462 Q190 478 264 462 L256 488 Q190 504 124 488Z'}),
    h('rect.steering', {x: MIDDLE + driver * 43 - 22, y: 181, width: 44, height: 8, rx: 4}),
    Object.entries(SIDES).map(([name, side]) => lamps(vehicle, name, side)),
    placed.map(each => [seat(...each), door(...each)]));
}
