/* Sends the operator's orders to the server, and shows what has become of each. Only the server's events can show
 * an order as confirmed. */

import { byId, find, fromTemplate, post, setText } from "./page.js";

/** @import { Connection } from "./connection.js" */
/** @import { StopState } from "./live.js" */

/** An order's state, as operation/console.py sends it. `lines` is the verb's report or error.
 * @typedef {object} Outcome
 * @property {string} id
 * @property {string} verb
 * @property {string[]} words
 * @property {"waiting" | "confirmed" | "unconfirmed" | "failed"} state
 * @property {string[]} lines
 */

/** @typedef {object} Entry
 * @property {Outcome} outcome
 * @property {HTMLElement} element
 * @property {string} time the time of day at which the page first knew of the order
 * @property {boolean} unreported whether the server cannot be expected to report on the order
 * @property {(confirmed: boolean) => void} resolve
 */

const OTHER_WAYS_TO_STOP = "Run `swarm-tasks stop`, or use the robots' switches.";

/** @param {Entry} entry @param {boolean} live */
function describe({ outcome: { verb, words, state, lines }, time, unreported }, live) {
  const heading = `${time} ${[verb, ...words.slice(0, verb === "retarget" ? 0 : 1)].join(" ")} — `;
  if (state === "waiting") {
    const awaited = verb === "retarget" ? "the new policy, and then for the robots" : "the robots";
    if (live && !unreported) return `${heading}waiting for ${awaited} to confirm…`;
    const advice = verb === "stop" ? OTHER_WAYS_TO_STOP : "See `swarm-tasks status`.";
    return `${heading}NOT confirmed: the console's server does not answer. ${advice}`;
  }
  return heading + (state === "failed" ? "failed: " : "") + lines.join("\n");
}

export class Orders {
  /** The stop that the page is showing, which a start may therefore lift. @type {StopState | null} */
  #stop = null;
  #connection;
  #onRefused;
  /** The orders on the page, by id. @type {Map<string, Entry>} */
  #entries = new Map();
  /** The ids in the server's latest event, or null before the first. @type {Set<string> | null} */
  #reported = null;

  /** @param {Connection} connection @param {() => void} onRefused is called if the server refuses the token */
  constructor(connection, onRefused) {
    this.#connection = connection;
    this.#onRefused = onRefused;
  }

  /** Gives an order. Resolves to whether the swarm has confirmed it, once that is known.
   * @param {string} verb @param {string[]} words the verb's arguments @returns {Promise<boolean>} */
  async give(verb, ...words) {
    // A second press while the first is waiting would fail, and seem to say that the first has failed.
    const isWaiting = (/** @type {Entry} */ { outcome, unreported }) =>
      outcome.state === "waiting" && !unreported && `${outcome.verb} ${outcome.words}` === `${verb} ${words}`;
    if (words.length && [...this.#entries.values()].some(isWaiting)) return false;
    const id = crypto.getRandomValues(new Uint32Array(2)).join("-");
    const request = post("order", {
      id,
      verb,
      words,
      last_event_time: this.#connection.serverTime,
      seen_stops: this.#stop?.ids ?? [],
    });
    const entry = this.#add({ id, verb, words, state: "waiting", lines: [] });
    const confirmed = new Promise((resolve) => {
      entry.resolve = resolve;
    });
    this.render();
    const { error, refused, unanswered } = await request;
    if (refused) this.#onRefused();
    const cause = refused ? "the server does not accept this page's token" : error;
    const lines = verb === "stop" ? [cause, OTHER_WAYS_TO_STOP] : [cause];
    if (cause) this.#update(entry, { ...entry.outcome, state: "failed", lines });
    entry.unreported = Boolean(unanswered) && !this.#reported?.has(id);
    this.render();
    return confirmed;
  }

  /** Takes the server's latest orders, which include those from other pages.
   * @param {Outcome[]} outcomes */
  onOutcomes(outcomes) {
    const previous = this.#reported;
    const reported = new Set(outcomes.map(({ id }) => id));
    for (const outcome of outcomes) {
      // An order that had ended before the page was opened is no news.
      const isNews = previous ? !previous.has(outcome.id) : outcome.state === "waiting";
      const entry = this.#entries.get(outcome.id) ?? (isNews && this.#add(outcome));
      if (entry) this.#update(entry, outcome);
    }
    for (const [id, entry] of this.#entries) {
      if (previous?.has(id) && !reported.has(id)) entry.unreported = true; // the server has restarted
    }
    this.#reported = reported;
    this.render();
  }

  /** Takes the state of the stop, and removes any confirmation that a verb in a terminal has made untrue.
   * @param {StopState | null} stop */
  onStop(stop) {
    this.#stop = stop;
    for (const [id, { outcome }] of this.#entries) {
      if (outcome.state === "confirmed" && outcome.verb === (stop ? "start" : "stop")) this.#remove(id);
    }
  }

  render() {
    const { live } = this.#connection;
    for (const entry of this.#entries.values()) {
      const { state, lines } = entry.outcome;
      const needsAttention = state === "waiting" ? entry.unreported || !live : lines.length > 1;
      entry.element.className = `order ${needsAttention ? "" : state}`;
      setText(find("p", HTMLElement, entry.element), describe(entry, live));
    }
  }

  /** Shows a new order. It replaces those that have ended, except for the failures of other verbs.
   * @param {Outcome} outcome */
  #add(outcome) {
    for (const [id, { outcome: old, unreported }] of this.#entries) {
      const hasEnded = unreported || old.state !== "waiting";
      if (old.state === "confirmed" || (hasEnded && old.verb === outcome.verb)) this.#remove(id);
    }
    const element = fromTemplate("order");
    find("button", HTMLElement, element).addEventListener("click", () => this.#remove(outcome.id));
    byId("orders").prepend(element);
    /** @type {Entry} */
    const entry = { outcome, element, time: new Date().toLocaleTimeString("en-GB"), unreported: false, resolve() {} };
    this.#entries.set(outcome.id, entry);
    return entry;
  }

  /** @param {Entry} entry @param {Outcome} outcome */
  #update(entry, outcome) {
    Object.assign(entry, { outcome, unreported: false });
    if (outcome.state !== "waiting") entry.resolve(outcome.state === "confirmed");
  }

  /** @param {string} id */
  #remove(id) {
    this.#entries.get(id)?.element.remove();
    this.#entries.delete(id);
  }
}
