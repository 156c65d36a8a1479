/* The console's stream of events from its server, and the check that what the page shows is current. */

const TUNING = Object.freeze({
  // The page is disconnected once its newest event is this old, in s. The server sends ten events a second, so a
  // shorter time would only report a busy computer.
  timeout: 3.5,
  checkPeriod: 250, // between two checks of that age, in ms
});

const pageTime = () => performance.now() / 1000;

/** An event stream that notices a server which has stalled, or whose events arrive late, without an error. */
export class Connection {
  /** Whether the events are current. */
  live = false;
  /** The server's time in the newest event, in s. */
  serverTime = 0;

  #handlers;
  #onChange;
  /** @type {EventSource | null} */
  #source = null;
  #deadline = 0; // the page's time at which the newest event becomes too old
  #offset = Infinity; // the page's time minus the server's, from the event that arrived the quickest

  /** @param {Record<string, (data: any) => void>} handlers a function for the JSON of each event, by its name
   * @param {() => void} onChange is called when `live` changes, and when the first connection fails */
  constructor(handlers, onChange) {
    this.#handlers = { ...handlers, clock: (/** @type {number} */ time) => this.#onClock(time) };
    this.#onChange = onChange;
    this.#reconnect();
    setInterval(() => pageTime() > this.#deadline && this.#drop(), TUNING.checkPeriod);
    // A browser allows six connections to a server. If hidden tabs kept theirs, a stop might find none free.
    document.addEventListener("visibilitychange", () => this.#drop());
  }

  #reconnect() {
    this.#source?.close();
    this.#offset = Infinity;
    this.#deadline = pageTime() + TUNING.timeout;
    if (document.hidden) return;
    this.#source = new EventSource("events");
    for (const [name, handle] of Object.entries(this.#handlers)) {
      this.#source.addEventListener(name, ({ data }) => handle(JSON.parse(data)));
    }
    this.#source.addEventListener("error", () => this.#setLive(false));
  }

  /** Gives up on the current stream, together with any late events that are still in it. */
  #drop() {
    this.#setLive(false);
    this.#reconnect();
  }

  /** @param {number} time */
  #onClock(time) {
    if (time === this.serverTime) return; // a stalled server repeats its last event on a new connection
    this.serverTime = time;
    this.#offset = Math.min(this.#offset, pageTime() - time);
    this.#deadline = time + this.#offset + TUNING.timeout;
    if (!this.live) this.#setLive(true);
  }

  /** @param {boolean} live */
  #setLive(live) {
    this.live = live;
    this.#onChange();
  }
}
