// Reads the binary schemas that the host serves. The numbers are the field ids of FlatBuffers' reflection.fbs.
import {TableReader, isReal} from './codec.js';

const BASES = ['none', 'union', 'bool', 'byte', 'ubyte', 'short', 'ushort', 'int', 'uint', 'long', 'ulong', 'float',
  'double', 'string', 'vector', 'table'];

const nameOf = node => node.get(0, 'string');
const shortName = node => nameOf(node).split('.').pop();
const docOf = (node, id) => node.list(id, 'string').join('').trim();
const attributesOf = (node, id) => new Map(node.list(id, 'table').map(pair => [nameOf(pair), pair.get(1, 'string')]));

function readField(node, tables, enums) {
  const type = node.get(1, 'table');
  const isVector = BASES[type.get(0, 'byte')] === 'vector';
  const base = BASES[type.get(isVector ? 1 : 0, 'byte')];
  const index = type.get(2, 'int', -1);
  const attributes = attributesOf(node, 9);
  const field = {name: nameOf(node), id: node.get(2, 'ushort', 0), doc: docOf(node, 10), base, isVector,
    isFd: attributes.has('fd'), typeName: base};
  if (base === 'string') return {...field, default: ''};
  if (base === 'table') {
    return {...field, table: tables[index], typeName: tables[index].name, isOptional: attributes.has('optional')};
  }
  return {...field, ...enums[index], default: isReal(base) ? node.get(5, 'double', 0) : node.get(4, 'long', 0),
    isOptional: !isVector && node.get(11, 'bool', 0) !== 0};
}

/** Gives {doc, version, methods}, in which each method has its `request` and `reply` table. */
export function readSchema(bytes, interfaceName) {
  const root = TableReader.root(bytes);
  const enums = root.list(1, 'table').map(node => ({
    typeName: shortName(node),
    values: node.list(1, 'table').map(each => ({name: nameOf(each), value: each.get(1, 'long', 0)})),
  }));
  const nodes = root.list(0, 'table');
  const tables = nodes.map(node => ({name: shortName(node), fullName: nameOf(node)}));
  nodes.forEach((node, index) => {
    tables[index].fields = node.list(1, 'table').filter(each => !each.get(6, 'bool'))
      .map(each => readField(each, tables, enums)).sort((left, right) => left.id - right.id);
  });
  const tableIn = (node, id) => tables.find(table => table.fullName === nameOf(node.get(id, 'table')));
  const service = root.list(5, 'table').find(node => attributesOf(node, 2).get('interface') === interfaceName);
  return {
    doc: docOf(service, 3),
    version: attributesOf(service, 2).get('version'),
    methods: service.list(1, 'table').map(node => ({
      name: nameOf(node), doc: docOf(node, 4), request: tableIn(node, 1), reply: tableIn(node, 2),
      isStream: attributesOf(node, 3).has('streaming'), permission: attributesOf(node, 3).get('permission'),
    })),
  };
}

/** The one method that must be known without a schema. */
export const GET_SCHEMA = {
  request: {fields: [{name: 'name', id: 0, base: 'string'}]},
  reply: {fields: [{name: 'bytes', id: 0, base: 'ubyte', isVector: true}]},
};
