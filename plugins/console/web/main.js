// The frame around the views: the token, the connection and the navigation.
import {h, mount, redraw} from './dom.js';
import {keepConnected} from './link.js';
import {Scope, fresh} from './scope.js';
import {DRIVING_TONES, badge, button, card, form, input, notices, select} from './widgets.js';
import audio from './view_audio.js';
import camera from './view_camera.js';
import car from './view_car.js';
import features from './view_features.js';
import logs from './view_logs.js';
import plugins from './view_plugins.js';
import power from './view_power.js';
import properties from './view_properties.js';
import services from './view_services.js';
import users from './view_users.js';

// A view takes a Scope, opens what it needs, and gives the function that describes it.
const VIEWS = {car, properties, features, plugins, power, audio, users, camera, logs, services};
const THEMES = [['light dark', 'System theme'], ['light', 'Light'], ['dark', 'Dark']];

let connection = 'connecting';  // or live, gone, refused
let goneSince = null;
let hostStatus = null;
let session = null;
let view = null;
let typedToken = '';

const titleOf = name => name[0].toUpperCase() + name.slice(1);
const chosenView = () => Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : 'car';

/** Out of the address, so that it is in no bookmark or screenshot. */
function takeToken() {
  const given = location.hash.match(/^#token=(\w+)/)?.[1];
  if (given) {
    sessionStorage.setItem('token', given);
    history.replaceState(null, '', '#car');
  }
  return given;
}

function openView() {
  view?.scope.close();
  const scope = session?.scope.child();
  view = scope && {scope, name: chosenView(), describe: VIEWS[chosenView()](scope)};
  redraw();
}

function setTheme(theme) {
  localStorage.setItem('theme', theme);
  document.documentElement.style.colorScheme = theme;
}

function live(link, status) {
  hostStatus = status;
  redraw();
  if (connection === 'live') return;
  connection = 'live';
  const scope = new Scope(link);
  session = {scope, driving: scope.watch('drivingstate', 'watch'), power: scope.watch('power', 'watch')};
  openView();
}

function gone() {
  if (connection !== 'gone') goneSince = new Date();
  connection = 'gone';
  session?.scope.close();
  session = null;
  redraw();
}

function refused() {
  connection = 'refused';
  view = null;
  redraw();
}

function summary() {
  if (connection !== 'live') return badge({gone: 'host gone', refused: 'locked'}[connection] ?? connection, 'bad');
  const driving = fresh(session.driving)?.state;
  const state = fresh(session.power)?.state;
  return [
    hostStatus.failed.length > 0 && h('a', {href: '#plugins'}, badge(`${hostStatus.failed.length} failed`, 'bad')),
    driving && badge(driving, DRIVING_TONES[driving]),
    state && badge(`power ${state}`, state === 'ON' ? '' : 'warn'),
    badge(hostStatus.ready ? 'live' : 'starting', hostStatus.ready ? 'good' : 'warn'),
  ];
}

function askForToken() {
  const enter = () => {
    sessionStorage.setItem('token', typedToken.match(/(\w*)\s*$/)[1]);
    location.reload();
  };
  return card('The console needs its token', null,
    h('p', 'Open the address that the host printed, or paste it here. ', h('code', 'carctl console address'),
      ' prints it again.'),
    form(enter, h('div.controls', input('Address or token', typedToken, text => { typedToken = text; }),
      h('button.primary', 'Open'))));
}

function page() {
  document.title = `${connection === 'gone' ? '(gone) ' : ''}${titleOf(chosenView())} · carhost`;
  return [
    button('Skip to the view', () => document.querySelector('main').focus(), {class: 'skip'}),
    h('header',
      h('span.brand', h('img', {src: 'icon.svg', alt: '', width: 22, height: 22}), 'carhost'),
      h('span.muted.wide', connection === 'live' && `${hostStatus.version} · ${hostStatus.running} plugins`),
      h('div.summary', summary()),
      select('Theme', THEMES, document.documentElement.style.colorScheme, setTheme)),
    h('nav', {'aria-label': 'Views'}, Object.keys(VIEWS).map(name =>
      h('a', {href: `#${name}`, 'aria-current': name === chosenView() ? 'page' : null}, titleOf(name)))),
    h('main', {tabindex: -1},
      connection === 'gone' && h('p.banner', {role: 'alert'},
        h('strong', `The host has been gone since ${goneSince.toLocaleTimeString()}. `),
        view && 'What you see is from before then. ', 'The page goes on by itself when the host is back.'),
      connection === 'live' && hostStatus.problems.length > 0 && h('p.banner', hostStatus.problems.join('; ')),
      connection === 'refused' && askForToken(),
      view && h('div.view', {key: view.name, class: `${view.name} ${session ? '' : 'stale'}`, inert: !session},
        view.describe())),
    notices(),
  ];
}

addEventListener('hashchange', () => takeToken() ? location.reload() : openView());
addEventListener('keydown', event => {
  const box = document.querySelector('input[type=search]');
  if (event.key !== '/' || !box || event.target.matches('input, select, textarea')) return;
  event.preventDefault();
  box.focus();
});

takeToken();
setTheme(localStorage.getItem('theme') ?? THEMES[0][0]);
mount(document.getElementById('page'), page);
keepConnected(sessionStorage.getItem('token') ?? '', {live, gone, refused});
