/* The editor's undo history. */

/** @import {Version} from "./editor_version.js" */

/** A list of versions, one of which is current. A version in the list is never changed. */
export class History {
  #versions;
  #index = 0;
  /** @type {unknown} The field in which the current version was typed. */
  #field = null;

  /** @param {Version} first */
  constructor(first) {
    this.#versions = [first];
  }

  get current() {
    return this.#versions[this.#index];
  }

  get canUndo() {
    return this.#index > 0;
  }

  get canRedo() {
    return this.#index < this.#versions.length - 1;
  }

  /** Makes a version current, in place of those that could be redone.
   * @param {Version} version
   * @param {unknown} field Keystrokes that follow each other in one field make a single step.
   */
  push(version, field = null) {
    if (field === null || field !== this.#field) this.#index++;
    this.#versions.splice(this.#index, Infinity, version);
    this.#field = field;
  }

  /** Makes a version current, and keeps those that can be redone.
   * @param {Version} version
   */
  insert(version) {
    this.#versions.splice(++this.#index, 0, version);
    this.#field = null;
  }

  /** Exchanges the current version for one that means the same.
   * @param {Version} version
   */
  replace(version) {
    this.#versions[this.#index] = version;
    this.#field = null;
  }

  /** Goes back or forward by one version, if that version exists.
   * @param {-1 | 1} direction
   */
  step(direction) {
    if (this.#versions[this.#index + direction]) this.#index += direction;
    this.#field = null;
  }
}
