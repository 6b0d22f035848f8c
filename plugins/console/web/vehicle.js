// Vehicle properties by name, and their values as text.
import {fromHex, toHex, toJson} from './codec.js';
import {redraw} from './dom.js';

export const catalog = await (await fetch('catalog.json')).json();

const TYPES = {0x10: 'STRING', 0x20: 'BOOLEAN', 0x40: 'INT32', 0x41: 'INT32_VEC', 0x50: 'INT64', 0x51: 'INT64_VEC',
  0x60: 'FLOAT', 0x61: 'FLOAT_VEC', 0x70: 'BYTES', 0xE0: 'MIXED'};
const AREA_TYPES = {1: 'GLOBAL', 3: 'WINDOW', 4: 'MIRROR', 5: 'SEAT', 6: 'DOOR', 7: 'WHEEL'};
const UNITS = {METER_PER_SEC: 'm/s', CELSIUS: '°C', KILOMETER: 'km', METER: 'm', MILLIMETER: 'mm', MILLILITER: 'ml',
  KILOPASCAL: 'kPa', WATT_HOUR: 'Wh', MILLIWATTS: 'mW', DEGREES: '°', RPM: 'rpm', MILLI_SECS: 'ms', YEAR: ''};

export const hex = number => `0x${(number >>> 0).toString(16).toUpperCase()}`;

export function areaName(areaType, area) {
  const bits = Object.entries(catalog.areas[areaType] ?? {}).filter(([, bit]) => area & bit);
  const rest = bits.reduce((left, [, bit]) => left & ~bit, area);
  return [...bits.map(([name]) => name), ...rest ? [hex(rest)] : []].join('|') || 'GLOBAL';
}

/** One property of the vehicle's. */
export class Property {
  constructor(config) {
    this.config = config;
    this.id = config.property;
    this.name = config.name || hex(this.id);
    this.type = TYPES[this.id >> 16 & 0xFF] ?? 'MIXED';
    this.areaType = AREA_TYPES[this.id >> 24 & 0xF];
    const {unit = '', values = {}} = catalog.properties[this.name] ?? {};
    this.unit = UNITS[unit] ?? unit.toLowerCase().replaceAll('_', ' ');
    this.names = this.type === 'BOOLEAN' ? {false: 0, true: 1} : values;
    this.list = this.type.startsWith('INT64') ? 'int64s' : this.type.startsWith('FLOAT') ? 'floats' : 'int32s';
    this.isScalar = ['BOOLEAN', 'INT32', 'INT64', 'FLOAT'].includes(this.type);
    this.isReadable = config.areas.some(area => area.access.startsWith('READ'));
  }

  areaName(area) {
    return areaName(this.areaType, area);
  }

  /** The config of the area that holds a place, such as "ROW_1_LEFT". */
  areaAt(place) {
    return this.config.areas.find(({area}) => place ? area & catalog.areas[this.areaType]?.[place] : true);
  }

  nameOf(number) {
    return Object.keys(this.names).find(name => this.names[name] === number);
  }

  /** Without the unit, and as `parse` takes it. */
  format(value) {
    if (this.type === 'STRING') return value.text;
    if (this.type === 'BYTES') return toHex(value.bytes);
    if (this.type !== 'MIXED') return value[this.list].map(item => this.nameOf(item) ?? item).join(' ');
    const {int32s, int64s, floats, bytes, text} = value;
    return toJson(Object.fromEntries(Object.entries({int32s, int64s, floats, bytes, text}).filter(([, v]) => v.length)));
  }

  /** The payload of a Value. */
  parse(text) {
    if (this.type === 'STRING') return {text};
    if (this.type === 'BYTES') return {bytes: fromHex(text)};
    if (this.type === 'MIXED') {
      const {int32s, int64s, floats, bytes = '', ...rest} = JSON.parse(text);
      return {int32s, int64s, floats, bytes: fromHex(bytes), text: rest.text};
    }
    const items = this.isScalar ? [text.trim()] : text.split(/[\s,]+/).filter(Boolean);
    return {[this.list]: items.map(word => Object.hasOwn(this.names, word) ? this.names[word] : word)};
  }
}

/** The latest values of the properties for which `wanted` holds. */
export class Vehicle {
  properties = new Map();
  #scope;
  #following;
  #declared = '';

  constructor(scope, wanted, rate) {
    this.#scope = scope;
    this.source = scope.poll('property', 'list', {}, {period: 3000, onValue: ({configs}) => {
      if (toJson(configs) === this.#declared) return;
      this.#declared = toJson(configs);
      this.properties = new Map(configs.map(config => new Property(config)).map(each => [each.name, each]));
      this.#following?.close();
      this.#following = scope.child();
      for (const each of this.properties.values()) this.#follow(each, each.isReadable && wanted(each), rate);
    }});
  }

  #follow(property, isWanted, rate) {
    property.values = new Map();
    const keep = value => property.values.set(value.area, value);
    if (!isWanted) return;
    if (property.config.change_mode !== 'STATIC') {
      property.source = this.#following.watch('property', 'subscribe',
        {property: property.id, rate_hz: rate, variable_rate: true}, {onEvent: keep});
      return;
    }
    const addresses = property.config.areas.map(({area}) => ({property: property.id, area}));
    property.source = this.#following.poll('property', 'get_batch', {addresses}, {period: 10000, onValue: ({outcomes}) => {
      for (const {code, value} of outcomes) keep(code === 0 ? value : {...value, status: 'UNAVAILABLE'});
      redraw();
    }});
  }

  area(name, place) {
    return this.properties.get(name)?.areaAt(place);
  }

  /** A scalar: true or false, an enum's name, or a number. It is null unless the vehicle has it now. */
  get(name, place) {
    const property = this.properties.get(name);
    const value = property?.values.get(property.areaAt(place)?.area);
    if (value?.status !== 'AVAILABLE' || property.source.problem) return null;
    const number = value[property.list][0] ?? null;
    return property.type === 'BOOLEAN' ? Boolean(number) : property.nameOf(number) ?? number;
  }

  #value(name, plain, place) {
    const property = this.properties.get(name);
    if (!property?.areaAt(place)) throw new Error(`the vehicle has no ${name}, or the console may not use it`);
    return {property: property.id, area: property.areaAt(place).area, ...property.parse(String(plain))};
  }

  set(name, plain, place) {
    return this.#scope.link.call('property', 'set', {value: this.#value(name, plain, place)});
  }

  /** As if the vehicle had sent it. */
  inject(name, plain, place) {
    return this.#scope.link.call('test', 'inject', this.#value(name, plain, place));
  }
}
