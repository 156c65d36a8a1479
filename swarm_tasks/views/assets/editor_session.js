/* The editor's dealings with the file: it checks each version, saves, and notices other programs' changes. */

import { History } from "./editor_history.js";
import { versionFromJson, versionToJson, withZoneIds } from "./editor_version.js";
import { post } from "./page.js";

/** @import {Point, Version, VersionJson} from "./editor_version.js" */

/**
 * @typedef {object} ShownJson
 * @property {Record<string, string>} values
 * @property {number[]} targets each zone's head count
 * @property {string[]} target_texts each zone's target as the user would type it
 * @property {string[]} start_texts the same for the start
 * @property {number | null} rest
 */
/** @typedef {{zones: number[], kinds: number[], position: Point}} Door A door that is too narrow for some kinds. */
/** @typedef {VersionJson & {ground: Point[][], shown?: ShownJson}} Opened The server's reply to /open. */

/**
 * @typedef {object} Remark An error or a warning, and what it is about.
 * @property {"error" | "warning"} kind
 * @property {string} text
 * @property {number[]} zones
 * @property {number[]} obstacles
 * @property {string} field the name of a field, of a group of fields, or of a column of the table
 * @property {Point[]} positions
 */

/**
 * @typedef {object} Findings The result of a check. Its indices refer to the shapes of `version`.
 * @property {Version} version
 * @property {Remark[]} remarks
 * @property {[number, number][]} edges
 * @property {Door[]} doors
 * @property {string[]} consequences the changes to the file that the user has not made directly
 * @property {string[] | null} diff the lines that saving changes, or null if the version cannot be saved
 */

/**
 * @typedef {object} Listener
 * @property {() => void} onChange is called after anything in the session has changed
 * @property {(ground: Point[][]) => void} onOpen is called after the file has been read again
 * @property {(consequences: string[]) => Promise<boolean>} confirm asks whether to save with these consequences
 */

const TUNING = Object.freeze({
  typingPause: 250, // ms without a keystroke before a check, so that half a number is not reported as an error
});
const CHANGED_ON_DISK = "the file has changed on disk";

export class Session {
  history;
  /** @type {Findings} */
  findings;
  /** What the server has worked out for the fields that the user has not touched. Zones are given by their ids. */
  shown = {
    /** @type {Record<string, string>} */
    values: {},
    /** @type {Map<string, {target: number, targetText: string, startText: string}>} */
    counts: new Map(),
    rest: "",
  };
  isSaving = false;
  /** Whether the server answered the last request. */
  isConnected = true;
  /** Why the last save failed, until the next change. */
  failure = "";
  /** What else the user should know about the last action, until the next change. */
  notice = "";
  /** Why the file cannot be opened, after another program has removed or damaged it. */
  openError = "";

  #listener;
  /** @type {Version} The version that was last read from the file, or saved into it. */
  #saved;
  #hasSaved = false;
  /** Whether Save has been pressed during a save. */
  #savesAgain = false;
  /** The digest of the file when the server last looked. */
  #disk;
  /** @type {Map<string, string>} For each `base`, the digest of the file that its versions may overwrite. */
  #expectedDisks = new Map();
  /** @type {Promise<void> | null} */
  #runningCheck = null;
  /** Whether the running check began before the latest change to the page or to the file. */
  #checkIsStale = false;
  #checkTimer = 0;

  /** @param {Opened} opened
   * @param {Listener} listener
   */
  constructor(opened, listener) {
    this.#listener = listener;
    this.#disk = opened.base;
    this.#saved = this.#adopt(opened);
    this.history = new History(this.#saved);
    this.findings = { version: this.#saved, remarks: [], edges: [], doors: [], consequences: [], diff: [] };
  }

  get current() {
    return this.history.current;
  }

  get isChecking() {
    return this.#runningCheck !== null || this.findings.version !== this.current;
  }

  /** During a save, it is not known which version the file will hold. */
  get hasUnsavedChanges() {
    return this.isSaving || this.current !== this.#saved;
  }

  /** Whether the page holds a version that the file lacks. */
  get #differsFromFile() {
    return this.hasUnsavedChanges || Boolean(this.openError);
  }

  /** Whether saving would overwrite another program's change. */
  get hasConflict() {
    return !this.isSaving && this.#differsFromFile && this.#disk !== this.request().disk;
  }

  get status() {
    if (this.isSaving) return "Saving…";
    if (this.failure) return `Not saved: ${this.failure}`;
    if (this.hasUnsavedChanges) return "Unsaved changes";
    if (this.openError) return "The file cannot be opened";
    return this.#hasSaved ? "Saved" : "";
  }

  /** Returns the request that checks or saves the current version. */
  request() {
    return { ...versionToJson(this.current), disk: this.#expectedDisks.get(this.current.base) ?? "" };
  }

  /** Applies `change` to a copy of the current version, which then becomes current.
   * @param {(version: Version) => void} change
   * @param {Element | null} field the field in which the user is typing
   */
  edit(change, field = null) {
    const next = structuredClone(this.current);
    change(next);
    this.history.push(next, field);
    this.#onNewVersion(field ? TUNING.typingPause : 0);
  }

  /** Undoes or redoes one change.
   * @param {-1 | 1} direction
   */
  step(direction) {
    this.history.step(direction);
    this.#onNewVersion();
  }

  /** Continues from a draft, which may descend from an older file than the one that is open.
   * @param {VersionJson & {disk: string}} draft
   */
  restore(draft) {
    if (!this.#expectedDisks.has(draft.base)) this.#expectedDisks.set(draft.base, draft.disk);
    this.history.push(versionFromJson(draft));
    this.#onNewVersion();
  }

  /** Continues from the file as it is now. Undo leads back to the page's version.
   * @param {string} notice what the user is told afterwards
   * @param {Version} abandoned Nothing happens if the user has changed this version meanwhile.
   */
  async reopen(notice, abandoned = this.current) {
    const opened = await this.#post("open", {});
    if (opened.error) {
      if (this.isConnected) this.openError = opened.error;
    } else if (this.current === abandoned) {
      this.#saved = this.#adopt(opened);
      this.history.insert(this.#saved);
      this.#listener.onOpen(opened.ground);
      this.#onNewVersion();
      this.notice = notice;
    }
    this.#listener.onChange();
  }

  /** Checks the current version and the file, and resolves when the findings are up to date.
   *
   * Only one check runs at a time, because a large map takes seconds. */
  check() {
    clearTimeout(this.#checkTimer);
    this.#checkIsStale = true;
    this.#runningCheck ??= this.#checkUntilCurrent();
    return this.#runningCheck;
  }

  /** Saves the current version, once the user has agreed to its consequences.
   * @param {"save" | "overwrite" | "copy"} mode The last two settle a conflict.
   */
  async save(mode = "save") {
    if (this.isSaving) {
      this.#savesAgain = true;
      return;
    }
    if (!this.#differsFromFile) return;
    const diskSeenByUser = this.#disk;
    this.isSaving = true;
    this.failure = "";
    this.#listener.onChange();
    await this.check();
    const { consequences, diff } = this.findings;
    const disk = mode === "save" ? this.request().disk : diskSeenByUser;
    const savedBefore = this.#saved;
    if (!this.isConnected) this.failure = "the editor has stopped";
    else if (mode !== "copy" && disk !== this.#disk) this.failure = CHANGED_ON_DISK;
    else if (!diff) this.failure = "correct the error first";
    else if (!consequences.length || (await this.#listener.confirm(consequences))) {
      await (mode === "copy" ? this.#writeCopy() : this.#write(disk));
    }
    this.isSaving = false;
    this.check();
    this.#listener.onChange();
    const savesAgain = this.#savesAgain && this.#saved !== savedBefore;
    this.#savesAgain = false;
    if (savesAgain) await this.save();
  }

  /** @param {string} disk the digest of the file that may be overwritten */
  async #write(disk) {
    const version = this.current;
    const request = this.request();
    const reply = await this.#post("save", { ...request, disk });
    if (reply.error) {
      this.failure = reply.disk ? CHANGED_ON_DISK : reply.error;
      return;
    }
    this.#markSaved(version, reply.disk);
    this.#hasSaved = true;
    this.#checkIsStale = true;
    if (disk !== request.disk && reply.replaced) this.notice = `The other version is kept in ${reply.replaced}`;
    // Further changes start from the saved file, so that they are all that counts as touched.
    const opened = await this.#post("open", {});
    if (opened.base !== reply.disk || this.current !== version) return;
    this.#saved = this.#adopt(opened);
    this.history.replace(this.#saved);
    this.#listener.onOpen(opened.ground);
  }

  async #writeCopy() {
    const version = this.current;
    const reply = await this.#post("copy", this.request());
    if (reply.error) {
      this.failure = reply.error;
      return;
    }
    this.notice = `Your version is saved as ${reply.copy}, beside the file.`;
    await this.reopen(`${this.notice} This page shows the file's version.`, version);
  }

  /** Records that the file holds a version.
   * @param {Version} version
   * @param {string} disk the file's digest
   */
  #markSaved(version, disk) {
    const previous = this.#expectedDisks.get(version.base);
    for (const [base, digest] of this.#expectedDisks) if (digest === previous) this.#expectedDisks.set(base, disk);
    this.#saved = version;
    this.#disk = disk;
    this.openError = "";
  }

  /** Returns the version in a file that the server has just read.
   * @param {Opened} opened
   */
  #adopt(opened) {
    const version = versionFromJson(opened);
    this.#disk = opened.base;
    this.openError = "";
    this.#expectedDisks.set(opened.base, opened.base);
    if (opened.shown) this.#show(opened.shown, version);
    return version;
  }

  /** @param {ShownJson} shown
   * @param {Version} version
   */
  #show({ values, targets, target_texts, start_texts, rest }, { zones }) {
    this.shown.values = withZoneIds(values, zones);
    this.shown.rest = rest === null ? "" : zones[rest].id;
    for (const [k, { id }] of zones.entries()) {
      this.shown.counts.set(id, { target: targets[k], targetText: target_texts[k], startText: start_texts[k] });
    }
  }

  /** @param {number} delay in ms, before the version is checked */
  #onNewVersion(delay = 0) {
    this.failure = this.notice = "";
    this.#checkIsStale = true;
    clearTimeout(this.#checkTimer);
    this.#checkTimer = setTimeout(() => this.check(), delay);
    this.#listener.onChange();
  }

  async #checkUntilCurrent() {
    let reply;
    do {
      this.#checkIsStale = false;
      reply = await this.#post("check", this.request());
    } while (this.#checkIsStale);
    this.#runningCheck = null;
    const version = this.current;
    /** @type {Remark} */
    const bareError = { kind: "error", text: reply.error, zones: [], obstacles: [], field: "", positions: [] };
    const { remarks = this.isConnected ? [bareError] : [], edges = [], doors = [], diff = null } = reply;
    const consequences = reply.digest === reply.disk ? [] : (reply.consequences ?? []);
    this.findings = { version, remarks, edges, doors, consequences, diff };
    if (reply.shown) this.#show(reply.shown, version);
    if (reply.disk) this.#compareWithDisk(reply.disk, reply.digest);
    this.#listener.onChange();
  }

  /** @param {string} disk the file's digest
   * @param {string | undefined} digest the digest that saving the current version would give the file
   */
  #compareWithDisk(disk, digest) {
    if (disk !== this.#disk) this.openError = "";
    this.#disk = disk;
    if (digest === disk) {
      this.#markSaved(this.current, disk);
    } else if (!this.hasUnsavedChanges && disk !== this.request().disk) {
      this.reopen("Another program has changed the file, and this page now shows its version.");
    }
  }

  /** Posts to the server. The reply has the key `error` after any failure.
   * @param {string} route
   * @param {object} body
   */
  async #post(route, body) {
    const reply = await post(route, body);
    this.isConnected = !(reply.unanswered || reply.refused);
    return this.isConnected ? reply : { error: "the editor has stopped" };
  }
}
