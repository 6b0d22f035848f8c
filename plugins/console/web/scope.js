// What a view has open. It all ends when the view is left or the host goes away.
import {redraw} from './dom.js';
import {attempt} from './widgets.js';

const RETRY_MS = 2000;

export class Scope {
  #cleanups = new Set();
  isClosed = false;

  constructor(link) {
    this.link = link;
  }

  onClose(cleanup) {
    this.isClosed ? cleanup() : this.#cleanups.add(cleanup);
  }

  close() {
    this.isClosed = true;
    for (const cleanup of this.#cleanups) cleanup();
    this.#cleanups.clear();
  }

  /** A scope that can be closed earlier than this one. */
  child() {
    const child = new Scope(this.link);
    const close = () => child.close();
    this.onClose(close);
    child.onClose(() => this.#cleanups.delete(close));
    return child;
  }

  every(period, action) {
    const timer = setInterval(action, period);
    this.onClose(() => clearInterval(timer));
  }

  /** A call that a control makes. */
  act(service, method, request, then) {
    return attempt(async () => {
      const reply = await this.link.call(service, method, request);
      await then?.(reply);
    });
  }

  /** Gives {value, problem, refresh()}, and keeps it fresh. It is for what has no stream. */
  poll(service, method, request = {}, {period = 1000, onValue} = {}) {
    let pending = 0;
    const source = {
      value: null,
      problem: null,
      refresh: async () => {
        ++pending;
        const outcome = await this.link.call(service, method, request)
          .then(value => ({value, problem: null}), problem => ({problem}));
        --pending;
        if (this.isClosed) return;
        Object.assign(source, outcome);
        if (outcome.value) onValue?.(outcome.value);
        redraw();
      },
    };
    source.refresh();
    this.every(period, () => pending || document.hidden || source.refresh());
    return source;
  }

  /** Gives {value, problem, stream}, with the last event. A stream that ends is opened again: a feature may come on. */
  watch(service, method, request = {}, {onEvent, onOpen} = {}) {
    const source = {value: null, problem: null};
    const update = changes => {
      Object.assign(source, changes);
      redraw();
    };
    let retry;
    const open = () => {
      source.stream = this.link.open(service, method, request, {
        event: value => {
          update({value, problem: null});
          onEvent?.(value);
        },
        opened: () => {
          update({problem: null});
          onOpen?.();
        },
        interrupted: () => update({problem: new Error(`'${service}' does not run at the moment`)}),
        end: error => {
          update({problem: error ?? new Error(`'${service}' has ended the stream`)});
          if (!this.isClosed) retry = setTimeout(open, RETRY_MS);
        },
      });
    };
    open();
    this.onClose(() => {
      clearTimeout(retry);
      source.stream.close();
    });
    return source;
  }
}

/** A source's value, or null while it is stale. */
export const fresh = source => source?.problem ? null : source?.value ?? null;
