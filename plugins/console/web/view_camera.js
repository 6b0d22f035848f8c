// A camera's picture, while this view is open.
import {h, redraw} from './dom.js';
import {byteSize, toImage} from './pixels.js';
import {badge, button, card, table, words} from './widgets.js';

const FRAME_MS = 66;
const STALE_MS = 1000;

let chosen = 'REARVIEW';

function film(scope, type) {
  const viewer = {scope, canvas: null, shownAt: -Infinity, size: ''};
  let isBusy = false;
  const release = ({id}) => scope.link.call('evs', 'release', {id}).catch(() => {});
  const show = async frame => {
    isBusy = true;
    const bytes = await viewer.source.stream.read(frame.buffer, byteSize(frame)).catch(() => null);
    release(frame);
    setTimeout(() => { isBusy = false; }, FRAME_MS);
    if (bytes?.length !== byteSize(frame) || !viewer.canvas || scope.isClosed) return;
    Object.assign(viewer.canvas, {width: frame.width, height: frame.height});
    viewer.canvas.getContext('2d').putImageData(toImage(frame, bytes), 0, 0);
    Object.assign(viewer, {shownAt: performance.now(), size: `${frame.width} × ${frame.height}, ${frame.format}`});
  };
  viewer.source = scope.watch('evs', 'stream', {type}, {onEvent: ({event, frame}) => {
    if (event === 'TIMEOUT' || event === 'STREAM_STOPPED') viewer.shownAt = -Infinity;
    if (frame) isBusy || document.hidden ? release(frame) : show(frame);
  }});
  scope.every(STALE_MS / 2, redraw);
  return viewer;
}

export default function camera(scope) {
  const cameras = new Map();
  const status = scope.watch('evs', 'watch', {}, {onEvent: each => cameras.set(each.type, each)});
  let viewer = film(scope.child(), chosen);
  const choose = type => {
    chosen = type;
    viewer.scope.close();
    viewer = film(scope.child(), type);
  };
  const row = ({type, state, triggered, frozen}) => [
    button(words(type), () => choose(type), {'aria-pressed': type === chosen}),
    [badge(state, {ACTIVE: 'good', UNAVAILABLE: 'bad'}[state]), ' ', triggered && badge('the vehicle asks for it', 'info'),
      ' ', frozen && badge('frozen', 'bad')]];
  return () => {
    // An old picture must never pass for a live one.
    const isLive = !scope.isClosed && performance.now() - viewer.shownAt < STALE_MS;
    return [
      card(words(chosen), viewer.source,
        h('div.screen', h('canvas', {hidden: !isLive, role: 'img', 'aria-label': 'The camera picture',
          ref: node => { viewer.canvas = node; }}), !isLive && 'No picture'),
        h('p.muted', isLive && viewer.size)),
      card('Cameras', status, table(['Camera', 'State'], [...cameras.values()].map(row))),
    ];
  };
}
