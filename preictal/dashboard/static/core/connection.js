// The page's one connection to the server, and its requests.
//
// It is a WebSocket, because a browser allows only six HTTP connections to a host among all its
// tabs. Where that fails, as behind some proxies, the same lines come as an HTTP stream.

import { SILENCE_S } from "./bed_state.js";
import { now } from "./time.js";

const RETRY_S = 0.5;
const MAX_DELAY_S = 1.5;
const MAX_PATIENCE_S = 10;
const STALL_MS = 1500;
const REQUEST_TIMEOUT_MS = 10_000;

export class Connection {
  /** Whether the server wants a token that the page does not have. */
  locked = false;
  #onFrame;
  #token;
  #query = null;
  #connection = null;
  #retryAt = 0;
  #patienceS = SILENCE_S;
  #socketHangs = false;

  constructor(onFrame, token) {
    this.#onFrame = onFrame;
    this.#token = token;
  }

  useToken(token) {
    this.#token = token;
    this.#drop();
  }

  /** Call often. Keeps one live connection that asks for `wanted`. */
  maintain(wanted) {
    const query = new URLSearchParams(wanted).toString();
    if (query !== this.#query) this.#drop();
    this.#query = query;
    if (this.#connection && now() > this.#retryAt) {
      // A slow network needs longer for the first frame, which holds the history.
      this.#patienceS = Math.min(2 * this.#patienceS, MAX_PATIENCE_S);
      this.#socketHangs = !this.#socketHangs && this.#patienceS === MAX_PATIENCE_S;
      this.#drop();
    }
    if (!this.#connection && now() >= this.#retryAt) this.#connect();
  }

  /** Returns the events that the request caused, or throws an error to show. */
  async post(action, body) {
    // Browsers allow six connections to a host. If six HTTP streams hold them all, give ours up.
    const stalled = setTimeout(() => this.#drop(), STALL_MS);
    const response = await fetch(`api/${action}`, {
      method: "POST",
      headers: { ...this.#headers(), "content-type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
    }).catch(() => null);
    clearTimeout(stalled);
    const reply = await response?.json().catch(() => null);
    if (!reply || !response.ok) throw new Error(reply?.error ?? "the monitor did not answer.");
    return reply.events;
  }

  /** Returns the answer, or `{error}`. */
  async get(path) {
    const response = await fetch(path, { headers: this.#headers() }).catch(() => null);
    return (await response?.json().catch(() => null)) ?? { error: "the monitor did not answer." };
  }

  #headers() {
    return this.#token ? { authorization: `Bearer ${this.#token}` } : {};
  }

  #drop() {
    this.#connection?.abort();
    this.#connection = null;
    this.#retryAt = 0;
  }

  async #connect() {
    const connection = (this.#connection = new AbortController());
    this.#retryAt = now() + this.#patienceS;
    const { signal } = connection;
    const address = new URL(`internal/page?${this.#query}`, document.baseURI);
    try {
      const heard = !this.#socketHangs && (await this.#read(this.#socket(address, signal), signal));
      if (!heard) {
        // Only HTTP tells why it was refused.
        const response = await fetch(address, { headers: this.#headers(), signal });
        this.locked = response.status === 401;
        if (response.ok) await this.#read(lines(response.body), signal);
      }
    } catch (error) {
      // Any failure ends alike: the statuses grow old, the page says so, and this tries again.
      if (!signal.aborted) console.warn(error);
    }
    if (this.#connection === connection) {
      this.#drop();
      this.#retryAt = now() + RETRY_S;
    }
  }

  #socket(httpAddress, signal) {
    const address = new URL(httpAddress);
    address.protocol = address.protocol.replace("http", "ws");
    if (this.#token) address.searchParams.set("token", this.#token);
    const socket = new WebSocket(address);
    signal.addEventListener("abort", () => socket.close());
    return messages(socket);
  }

  /** Returns whether anything came. */
  async #read(texts, signal) {
    let quickest = Infinity;
    for await (const text of texts) {
      if (signal.aborted) break;
      this.locked = false;
      const frame = JSON.parse(text);
      // Frames that waited in a buffer, as when a phone slept, must not pass for fresh.
      const transit = now() - frame.sent_s;
      quickest = Math.min(quickest, transit);
      if (transit - quickest > MAX_DELAY_S) {
        this.#drop();
        break;
      }
      for (const report of frame.beds) report.age_s += transit - quickest;
      this.#patienceS = SILENCE_S;
      this.#retryAt = now() + SILENCE_S;
      try {
        this.#onFrame(frame);
      } catch (error) {
        reportError(error); // One bad frame must not cost the connection.
      }
    }
    return quickest < Infinity;
  }
}

async function* messages(socket) {
  const reader = new ReadableStream({
    start(queue) {
      socket.onmessage = ({ data }) => queue.enqueue(data);
      socket.onclose = () => queue.close();
    },
  }).getReader();
  for (let part = await reader.read(); !part.done; part = await reader.read()) yield part.value;
}

async function* lines(body) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const pieces = (rest + decoder.decode(part.value, { stream: true })).split("\n");
    rest = pieces.pop();
    yield* pieces;
  }
}
