// The form of any request, from its schema. A draft is the request with its numbers and bytes still as text.
import {fromHex, isBytes} from './codec.js';
import {h} from './dom.js';
import {button, input, select, toggle} from './widgets.js';

function blankItem(field) {
  if (field.table) return blankDraft(field.table);
  if (field.base === 'bool') return Boolean(field.default);
  return field.values?.find(each => each.value === field.default)?.name ?? String(field.default);
}

export const blankDraft = table => Object.fromEntries(table.fields.map(field => [field.name,
  isBytes(field) ? '' : field.isVector ? [] : field.isOptional || field.isFd ? null : blankItem(field)]));

export function toRequest(table, draft) {
  return Object.fromEntries(table.fields.map(field => {
    const item = each => field.table && each ? toRequest(field.table, each) : each;
    const value = draft[field.name];
    return [field.name, isBytes(field) ? fromHex(value) : field.isVector ? value.map(item) : item(value)];
  }));
}

function itemControl(field, holder, key, label) {
  const value = holder[key];
  const change = to => { holder[key] = to; };
  if (field.table) return h('fieldset', {'aria-label': label}, fieldsOf(field.table, value, `${label}.`));
  if (field.base === 'bool') return toggle(label, value, change);
  if (!field.values) return input(label, value, change, {placeholder: isBytes(field) ? 'hex, such as 0a1bff' : null});
  // An enum may hold a number that has no name, such as an OEM's own.
  const isNamed = field.values.some(each => each.name === value);
  return [
    select(label, [...field.values.map(each => [each.name, each.name]), ['', 'a number']], isNamed ? value : '', change),
    !isNamed && input(`${label} as a number`, value, change)];
}

function control(field, draft, label) {
  const value = draft[field.name];
  if (field.isFd) return h('span.muted', 'A page cannot send a file descriptor.');
  if (field.isVector && !isBytes(field)) {
    return h('div.items',
      value.map((_, index) => h('div.controls', itemControl(field, value, index, `${label}.${index}`),
        button('Remove', () => value.splice(index, 1), {'aria-label': `Remove ${label}.${index}`}))),
      button('Add', () => value.push(blankItem(field)), {'aria-label': `Add to ${label}`}));
  }
  return h('div.controls',
    field.isOptional && toggle(`Give ${label}`, value !== null, on => { draft[field.name] = on ? blankItem(field) : null; }),
    value === null ? h('span.muted', 'absent') : itemControl(field, draft, field.name, label));
}

export function fieldsOf(table, draft, prefix = '') {
  return table.fields.map(field => h('div.argument',
    h('div', h('code', field.name), ' ', h('span.muted', field.isVector ? `[${field.typeName}]` : field.typeName)),
    control(field, draft, prefix + field.name),
    field.doc && h('small.muted', field.doc)));
}
