/* Keeping unsaved work as a draft, which outlasts the page and the editor.
 *
 * The server stores the drafts, because the browser's storage belongs to one port, and the next editor may have
 * another. The browser only holds a draft until the server has confirmed it, since the editor may have stopped.
 */

import { post } from "./page.js";

/** @import {Kind, Point, VersionJson} from "./editor_version.js" */

/** @typedef {{tool: Kind | null, corners: Point[]}} Drawing The drawing tool, and the corners clicked so far. */
/** @typedef {VersionJson & {disk: string, drawing: Drawing}} Work */
/** @typedef {{page: string, serial: number, draft: Work & {time: number}}} DraftRecord */

export class DraftKeeper {
  /** Why the server has not stored the latest draft, unless it is because the server has stopped. */
  failure = "";

  #prefix;
  #onChange;
  #page = crypto.randomUUID();
  #serial = 0;
  #latestJson = "null";
  /** @type {DraftRecord | null} The draft from which this page has continued, until it has stored its own. */
  #inherited = null;

  /** @param {string} store the server's name for the drafts of this file
   * @param {() => void} onChange is called when `failure` changes
   */
  constructor(store, onChange) {
    this.#prefix = `draft/${store}/`;
    this.#onChange = onChange;
  }

  /** Returns the draft from which to continue, if any: this tab's own before a reload, or else the newest.
   * @param {DraftRecord[]} stored the server's drafts
   */
  take(stored) {
    const records = [...stored];
    let previousPage = "";
    withStorage(() => {
      for (const [key, json] of Object.entries(localStorage)) {
        if (key.startsWith(this.#prefix)) records.push(JSON.parse(json));
      }
      previousPage = sessionStorage.getItem(this.#prefix) ?? "";
      sessionStorage.setItem(this.#prefix, this.#page);
    });
    records.sort((a, b) => b.draft.time - a.draft.time || b.serial - a.serial);
    this.#inherited = records.find(({ page }) => page === previousPage) ?? records.at(0) ?? null;
    return this.#inherited?.draft;
  }

  /** Stores the page's unsaved work, or removes its draft if there is none.
   * @param {Work | null} work
   */
  keep(work) {
    const json = JSON.stringify(work);
    if (json === this.#latestJson) return;
    this.#latestJson = json;
    this.#store(work);
  }

  /** Stores the page's draft again, since a tab that was opened later may have taken it over and discarded it. */
  renew() {
    const work = JSON.parse(this.#latestJson);
    if (work) this.#store(work);
  }

  /** @param {Work | null} work */
  async #store(work) {
    const key = this.#prefix + this.#page;
    const record = { page: this.#page, serial: ++this.#serial, draft: work && { ...work, time: Date.now() } };
    withStorage(() => (work ? localStorage.setItem(key, JSON.stringify(record)) : localStorage.removeItem(key)));
    const reply = await post("draft", record);
    if (record.serial !== this.#serial || reply.unanswered || reply.refused) return;
    if (!reply.error) {
      withStorage(() => localStorage.removeItem(key));
      this.#removeInherited();
    }
    if (this.failure !== (reply.error ?? "")) {
      this.failure = reply.error ?? "";
      this.#onChange();
    }
  }

  #removeInherited() {
    if (!this.#inherited) return;
    const { page, serial } = this.#inherited;
    this.#inherited = null;
    withStorage(() => localStorage.removeItem(this.#prefix + page));
    post("draft", { page, serial, draft: null });
  }
}

/** Runs an action on the browser's storage, which may be full or turned off.
 * @param {() => void} action
 */
function withStorage(action) {
  try {
    action();
  } catch {
    // The server still gets the draft, and the page still warns before it closes.
  }
}
