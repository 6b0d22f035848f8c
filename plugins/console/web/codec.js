// FlatBuffers by their schema. A table is an object, an enum its name, [ubyte] a Uint8Array, and a descriptor its
// index. A 64-bit number is a BigInt only where a Number cannot hold it.

const SCALARS = {
  bool: ['Uint8', 1], byte: ['Int8', 1], ubyte: ['Uint8', 1], short: ['Int16', 2], ushort: ['Uint16', 2],
  int: ['Int32', 4], uint: ['Uint32', 4], long: ['BigInt64', 8], ulong: ['BigUint64', 8],
  float: ['Float32', 4], double: ['Float64', 8],
};

export const isReal = base => base === 'float' || base === 'double';
export const isBytes = field => field.isVector && field.base === 'ubyte' && !field.values;

/** One table of a buffer. Fields go by their ids. */
export class TableReader {
  static root(bytes) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    return new TableReader(view, view.getUint32(0, true));
  }

  constructor(view, start) {
    this.view = view;
    this.start = start;
  }

  /** 0 if it is absent. */
  position(id) {
    const vtable = this.start - this.view.getInt32(this.start, true);
    const entry = 4 + 2 * id;
    const offset = entry < this.view.getUint16(vtable, true) ? this.view.getUint16(vtable + entry, true) : 0;
    return offset && this.start + offset;
  }

  follow(position) {
    return position + this.view.getUint32(position, true);
  }

  bytesAt(position) {
    const start = this.follow(position);
    return new Uint8Array(this.view.buffer, this.view.byteOffset + start + 4, this.view.getUint32(start, true));
  }

  itemAt(base, position) {
    if (base === 'string') return new TextDecoder().decode(this.bytesAt(position));
    if (base === 'table') return new TableReader(this.view, this.follow(position));
    const number = this.view[`get${SCALARS[base][0]}`](position, true);
    if (base === 'float') return Number(number.toPrecision(7));
    return typeof number === 'bigint' && Number.isSafeInteger(Number(number)) ? Number(number) : number;
  }

  get(id, base, fallback = null) {
    const position = this.position(id);
    return position ? this.itemAt(base, position) : fallback;
  }

  list(id, base) {
    const position = this.position(id);
    if (!position) return [];
    const start = this.follow(position);
    const step = SCALARS[base]?.[1] ?? 4;
    return Array.from({length: this.view.getUint32(start, true)}, (_, i) => this.itemAt(base, start + 4 + step * i));
  }
}

function convert(field, item) {
  if (field.table) return readTable(field.table, item);
  if (field.base === 'bool') return Boolean(item);
  return field.values?.find(each => each.value === item)?.name ?? item;
}

function readTable(table, reader) {
  return Object.fromEntries(table.fields.map(field => {
    const position = reader?.position(field.id);
    if (isBytes(field)) return [field.name, position ? reader.bytesAt(position) : new Uint8Array()];
    if (field.isVector) return [field.name, (reader?.list(field.id, field.base) ?? []).map(each => convert(field, each))];
    if (!position && (field.isOptional || field.isFd)) return [field.name, null];
    return [field.name, convert(field, position ? reader.itemAt(field.base, position) : field.default)];
  }));
}

export const decode = (table, bytes) => readTable(table, bytes.length ? TableReader.root(bytes) : null);

/** Numbers may come as text, straight from a form. */
function toNumber({base, values}, item) {
  const named = values?.find(each => each.name === item);
  if (named || base === 'bool') return named?.value ?? Number(Boolean(item));
  const text = String(item).trim();
  if (isReal(base)) {
    if (text === '' || !Number.isFinite(base === 'float' ? Math.fround(text) : Number(text))) {
      throw new Error(`'${item}' is no number that a ${base} holds`);
    }
    return Number(text);
  }
  if (!/^(-?\d+|0x[\da-f]+)$/i.test(text)) throw new Error(`'${item}' is no whole number`);
  const [kind, size] = SCALARS[base];
  const number = BigInt(text);
  if ((kind.includes('Uint') ? BigInt.asUintN : BigInt.asIntN)(8 * size, number) !== number) {
    throw new Error(`${item} does not fit the type ${base}`);
  }
  return number;
}

/** Writes forwards: a table's vtable, the table, and then what it points to. */
class Writer {
  view = new DataView(new ArrayBuffer(256));
  size = 4;

  reserve(size, lead = 0) {
    const start = Math.ceil((this.size + lead) / 8) * 8 - lead;
    this.size = start + size;
    if (this.size > this.view.byteLength) {
      const larger = new Uint8Array(2 * this.size);
      larger.set(new Uint8Array(this.view.buffer));
      this.view = new DataView(larger.buffer);
    }
    return start;
  }

  put(base, position, number) {
    const [kind] = SCALARS[base];
    this.view[`set${kind}`](position, kind.startsWith('Big') ? BigInt(number) : Number(number), true);
  }

  link(position, target) {
    this.put('uint', position, target - position);
  }

  item(field, position, item) {
    if (field.isFd) throw new Error('a page has no file descriptors');
    if (field.table) return this.link(position, this.table(field.table, item));
    if (field.base !== 'string') return this.put(field.base, position, toNumber(field, item));
    const bytes = new TextEncoder().encode(item);
    const start = this.reserve(4 + bytes.length + 1);
    this.put('uint', start, bytes.length);
    new Uint8Array(this.view.buffer).set(bytes, start + 4);
    this.link(position, start);
  }

  vector(field, position, items) {
    const step = SCALARS[field.base]?.[1] ?? 4;
    const start = this.reserve(4 + step * items.length, 4);
    this.put('uint', start, items.length);
    items.forEach((item, index) => this.item(field, start + 4 + step * index, item));
    this.link(position, start);
  }

  // Every field gets eight bytes, which aligns any of them.
  table(table, value) {
    const present = table.fields.filter(field => value[field.name] != null);
    const vtableSize = 6 + 2 * Math.max(0, ...present.map(field => field.id));
    const vtable = this.reserve(vtableSize);
    const start = this.reserve(8 + 8 * present.length);
    this.put('ushort', vtable, vtableSize);
    this.put('ushort', vtable + 2, 8 + 8 * present.length);
    this.put('int', start, start - vtable);
    present.forEach((field, index) => {
      this.put('ushort', vtable + 4 + 2 * field.id, 8 + 8 * index);
      try {
        this[field.isVector ? 'vector' : 'item'](field, start + 8 + 8 * index, value[field.name]);
      } catch (error) {
        throw new Error(`${field.name}: ${error.message}`);
      }
    });
    return start;
  }
}

/** Throws an error that names the field. */
export function encode(table, value) {
  const writer = new Writer();
  writer.link(0, writer.table(table, value));
  return new Uint8Array(writer.view.buffer, 0, writer.size);
}

export const toHex = bytes => Array.from(bytes, byte => byte.toString(16).padStart(2, '0')).join('');

export function fromHex(text) {
  const digits = text.replace(/^0x|\s/gi, '');
  if (!/^([\da-f]{2})*$/i.test(digits)) throw new Error(`'${text}' is not bytes in hex, such as 0a1bff`);
  return Uint8Array.from(digits.match(/../g) ?? [], pair => parseInt(pair, 16));
}

export const toJson = (value, indent) => JSON.stringify(value, (_, item) =>
  item instanceof Uint8Array ? toHex(item) : typeof item === 'bigint' ? String(item) : item, indent);
