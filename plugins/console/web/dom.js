// Views describe what they show with h(), and render() makes the document match. Elements stay in place, and with
// them the focus. A string only ever becomes a text node, so nothing that the car says can be markup.

const SVG = 'http://www.w3.org/2000/svg';

/** h('button.primary', {onclick}, 'Save'). The properties may be left out. A new `key` makes a new element. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const hasProps = rest[0]?.constructor === Object && !(rest[0] instanceof Description);
  const props = hasProps ? {...rest.shift()} : {};
  props.class = [...classes, props.class].filter(Boolean).join(' ') || null;
  return new Description(tag, props, rest.flat(Infinity));
}

class Description {
  constructor(tag, props, children) {
    Object.assign(this, {tag, props, children});
  }
}

const drawn = new WeakMap();

export function render(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child instanceof Description ? element(parent, old, child) : text(old, child);
    if (!old) parent.append(node);
    else if (old !== node) old.replaceWith(node);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function text(old, value) {
  const wanted = value === false ? '' : String(value ?? '');
  if (old?.nodeType !== Node.TEXT_NODE) return document.createTextNode(wanted);
  if (old.data !== wanted) old.data = wanted;
  return old;
}

function element(parent, old, {tag, props, children}) {
  const fits = old?.localName === tag && drawn.get(old)?.key === props.key;
  const node = fits ? old : tag === 'svg' || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag)
                                                                         : document.createElement(tag);
  const before = drawn.get(node) ?? {};
  for (const name of Object.keys({...before, ...props})) {
    if (before[name] !== props[name]) assign(node, name, props[name]);
  }
  render(node, children);
  // What somebody is dragging or typing is left alone.
  const isBusy = () => node.matches(':active') || (node === document.activeElement && before.value === props.value);
  if ('value' in props && node.value !== String(props.value) && !isBusy()) node.value = props.value;
  drawn.set(node, props);
  props.ref?.(node);
  return node;
}

function assign(node, name, value) {
  if (name === 'key' || name === 'ref' || (name === 'value' && node.localName !== 'option')) return;
  if (name.startsWith('on')) {
    node[name] = value ? event => { value(event); redraw(); } : null;
  } else if (name === 'style') {
    Object.assign(node.style, value);
  } else if (value == null || (value === false && !name.startsWith('aria-'))) {
    node.removeAttribute(name);
  } else {
    node.setAttribute(name, value === true && !name.startsWith('aria-') ? '' : value);
  }
}

let draw = () => {};
let isDue = false;

/** Draws again at the next frame. Event handlers, replies and events all end in it. */
export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

export function mount(root, describe) {
  draw = () => render(root, describe());
  root.addEventListener('focusout', redraw);
  redraw();
}
