// Calls any method of any service. All that it knows of them is their schemas.
import {toJson} from './codec.js';
import {h, redraw} from './dom.js';
import {blankDraft, fieldsOf, toRequest} from './request_form.js';
import {badge, button, card, form, select} from './widgets.js';

const MOST_EVENTS = 100;

const chosen = {service: 'night', method: 'get'};

/** One call or stream, and what came of it. */
function perform(scope, service, method, draft) {
  const run = {scope, lines: [], outcome: badge('waiting'), isOpen: method.isStream};
  const note = outcome => {
    run.outcome = outcome;
    redraw();
  };
  const fail = error => {
    run.isOpen = false;
    run.lines.unshift(error.message);
    note(badge('failed', 'bad'));
  };
  run.stop = () => {
    scope.close();
    run.isOpen = false;
    note(badge('ended'));
  };
  const start = async () => {
    const request = toRequest(method.request, draft);
    if (!method.isStream) {
      const began = performance.now();
      run.lines = [toJson(await scope.link.call(service, method.name, request), 2)];
      return note(badge(`answered in ${Math.round(performance.now() - began)} ms`, 'good'));
    }
    const add = line => {
      run.lines = [line, ...run.lines.slice(0, MOST_EVENTS)];
      redraw();
    };
    scope.onClose(scope.link.open(service, method.name, request, {
      event: value => add(toJson(value)),
      lost: count => add(`(${count} events were replaced by newer ones)`),
      opened: () => note(badge('open; the newest event is first', 'good')),
      interrupted: () => note(badge('the service is away', 'warn')),
      end: error => error ? fail(error) : run.stop(),
    }).close);
  };
  start().catch(fail);
  return run;
}

export default function services(scope) {
  const list = scope.poll('host', 'list_interfaces', {}, {period: 2000});
  let schema, method, draft, run;
  const chooseMethod = name => {
    method = schema.value.methods.find(each => each.name === name) ?? schema.value.methods[0];
    chosen.method = method?.name;
    draft = method && blankDraft(method.request);
    run?.scope.close();
    run = null;
  };
  const chooseService = async name => {
    chosen.service = name;
    run?.scope.close();
    method = run = null;
    const own = schema = {};
    Object.assign(own, await scope.link.schema(name, true).then(value => ({value}), problem => ({problem})));
    if (own === schema && own.value) chooseMethod(chosen.method);
    redraw();
  };
  const start = () => {
    run?.scope.close();
    run = perform(scope.child(), chosen.service, method, draft);
  };
  chooseService(chosen.service);

  const option = ({name, state}) => [name, state === 'running' ? name : `${name} (${state})`];
  return () => [
    card('Call a method', list,
      h('div.controls',
        select('Service', (list.value?.interfaces ?? []).filter(each => !each.internal).map(option), chosen.service, chooseService),
        schema.value && select('Method', schema.value.methods.map(each => [each.name, each.name + (each.isStream ? ' (stream)' : '')]),
          chosen.method, chooseMethod)),
      h('p', {class: schema.problem ? 'problem' : 'muted'}, schema.problem?.message ?? schema.value?.doc),
      method && h('div', {key: `${chosen.service} ${method.name}`}, form(start,
        h('p', method.doc, ' ', method.permission && badge(method.permission, 'info')),
        fieldsOf(method.request, draft),
        h('div.controls', h('button.primary', method.isStream ? 'Open' : 'Call'), run?.isOpen && button('Close', run.stop))))),
    card('Answer', null,
      h('p', {role: 'status'}, run?.outcome ?? h('span.muted', 'Nothing has been asked yet.')),
      h('pre', {tabindex: 0}, run?.lines.join('\n'))),
  ];
}
