// The WebSocket to the console's plugin. relay.hpp describes what is said on it.
import {decode, encode} from './codec.js';
import {GET_SCHEMA, readSchema} from './schema.js';

const RETRY_MS = 500;
const PULSE_MS = 1000;
const SILENCE_MS = 5000;

/** One connection to one run of the host. */
export class Link {
  #socket;
  #requests = new Map();
  #schemas = new Map();
  #lastId = 0;
  /** How many pulses in a row have gone unanswered. */
  unanswered = 0;

  constructor(socket) {
    this.#socket = socket;
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({data}) => this.#receive(new Uint8Array(data));
  }

  #send(words, bytes = new Uint8Array()) {
    const line = new TextEncoder().encode(`${words.join(' ')}\n`);
    const message = new Uint8Array(line.length + bytes.length);
    message.set(line);
    message.set(bytes, line.length);
    this.#socket.send(message);
  }

  #receive(message) {
    this.unanswered = 0;
    const end = message.indexOf(10);
    const [verb, id, number] = new TextDecoder().decode(message.subarray(0, end)).split(' ');
    const body = message.subarray(end + 1);
    const handlers = this.#requests.get(Number(id));
    if (verb === 'reply' || verb === 'error') this.#requests.delete(Number(id));
    handlers?.[verb]?.(verb === 'error' ? new Error(new TextDecoder().decode(body)) : verb === 'lost' ? number : body);
  }

  #start(verb, words, bytes, handlers) {
    if (this.#socket.readyState !== WebSocket.OPEN) throw new Error('the host is gone');
    this.#requests.set(++this.#lastId, handlers);
    this.#send([verb, this.#lastId, ...words], bytes);
    return this.#lastId;
  }

  #ask(verb, words, bytes) {
    return new Promise((reply, error) => this.#start(verb, words, bytes, {reply, error}));
  }

  async #invoke(service, name, method, request) {
    return decode(method.reply, await this.#ask('call', [service, name], encode(method.request, request)));
  }

  /** `afresh` is for a service that may have been swapped. */
  schema(service, afresh = false) {
    if (afresh || !this.#schemas.has(service)) {
      const asking = this.#invoke('host', 'get_schema', GET_SCHEMA, {name: service})
        .then(({bytes}) => readSchema(bytes, service));
      asking.catch(() => this.#schemas.delete(service));
      this.#schemas.set(service, asking);
    }
    return this.#schemas.get(service);
  }

  async #method(service, name) {
    const method = (await this.schema(service)).methods.find(each => each.name === name);
    if (!method) throw new Error(`'${service}' has no method '${name}'`);
    return method;
  }

  async call(service, name, request = {}) {
    return this.#invoke(service, name, await this.#method(service, name), request);
  }

  /** The handlers are event(value), opened(), interrupted(), lost(count) and end(error or nothing). */
  open(service, name, request, handlers) {
    let id = 0;
    let isClosed = false;
    this.#method(service, name).then(method => {
      if (isClosed) return;
      id = this.#start('open', [service, name], encode(method.request, request), {
        ...handlers, event: bytes => handlers.event(decode(method.reply, bytes)),
        reply: () => handlers.end(), error: handlers.end});
    }).catch(error => isClosed || handlers.end(error));
    return {
      /** The first bytes of a descriptor that the stream last carried. */
      read: (index, size) => this.#ask('read', [id, index, 0, size]),
      close: () => {
        isClosed = true;
        if (this.#requests.delete(id)) this.#send(['cancel', id]);
      },
    };
  }

  /** Fails all that is pending. */
  abandon() {
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    const pending = [...this.#requests.values()];
    this.#requests.clear();
    for (const handlers of pending) handlers.error(new Error('the host is gone'));
  }
}

/**
 * Connects, and again whenever the host is back. Calls live(link, status) at each pulse, gone() when the host has
 * ended or fallen silent, and refused() if the token is wrong, after which it gives up.
 */
export function keepConnected(token, {live, gone, refused}) {
  const retry = () => {
    gone();
    setTimeout(connect, RETRY_MS);
  };

  async function connect() {
    // A page cannot learn why a WebSocket was refused, so it asks first.
    const answer = await fetch('token', {headers: {'X-Token': token}, signal: AbortSignal.timeout(SILENCE_MS)})
      .catch(() => null);
    if (answer?.status === 401) return refused();
    if (!answer?.ok) return retry();

    const socket = new WebSocket(`ws://${location.host}/car`, ['carhost', token]);
    const link = new Link(socket);
    const pulse = () => {
      if (link.unanswered++ * PULSE_MS >= SILENCE_MS) return socket.onclose();
      link.call('host', 'status').then(status => live(link, status), () => {});
    };
    const pulsing = setInterval(pulse, PULSE_MS);
    socket.onopen = pulse;
    socket.onclose = () => {
      clearInterval(pulsing);
      link.abandon();
      retry();
    };
  }
  connect();
}
