/* The editor's side panel: the table of zones, and the fields for the swarm, charging, the robot and the law.
 * It also holds the table of kinds and the priority list.
 *
 * Every keystroke is a change to the version, so nothing is ever held by a field alone.
 */

import { setValue, stepWithArrowKeys } from "./editor_inputs.js";
import { KindTable, robotsOf } from "./editor_kinds.js";
import { PriorityList } from "./editor_priority.js";
import { REST, totalOf } from "./editor_version.js";
import { byId, find, fromTemplate, setText } from "./page.js";

/** @import {KindMark} from "./editor_kinds.js" */
/** @import {Session} from "./editor_session.js" */
/** @import {Selection, Shape, Version} from "./editor_version.js" */
/** @typedef {HTMLInputElement | HTMLSelectElement} Field */

const COLUMNS = /** @type {const} */ (["name", "target", "start"]);
/** The value of the field `initial` that stands for the numbers in the table. */
const AS_IN_TABLE = "table";

/** @param {string | undefined} target */
const isRest = (target) => target?.trim().toLowerCase() === REST;

export class Form {
  #session;
  #colours;
  #onFocusZone;
  #kinds;
  #priority;
  #rows = byId("rows");
  #spares = find("#spares", HTMLSelectElement);
  /** @type {Field[]} The fields outside the table, each of which is named for its key in the file. */
  #fields;

  /** @param {Session} session
   * @param {{colours: string[], marks: KindMark[], laws: string[]}} choices
   * @param {(index: number) => void} onFocusZone
   */
  constructor(session, { colours, marks, laws }, onFocusZone) {
    this.#session = session;
    this.#colours = colours;
    this.#onFocusZone = onFocusZone;
    this.#kinds = new KindTable(session, marks);
    this.#priority = new PriorityList(session);
    find("#law", HTMLSelectElement).append(...laws.map((law) => new Option(law)));
    const form = find("aside form", HTMLFormElement);
    this.#fields = [...form.querySelectorAll("input"), ...form.querySelectorAll("select")].filter(({ name }) => name);
    for (const field of this.#fields) field.addEventListener("input", () => this.#onFieldInput(field));
    this.#spares.addEventListener("input", () => this.#chooseSpares(this.#spares.value));
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("keydown", stepWithArrowKeys);
    // A message that appears takes its room from the form, and must not cover the place where the user is working.
    new ResizeObserver(() => {
      (form.querySelector(":focus") ?? form.querySelector(".selected.error"))?.scrollIntoView({ block: "nearest" });
    }).observe(form);
  }

  /** Returns the text of each zone's target, which is a head count, `rest`, or places such as `camera:2,any:1`. */
  targets() {
    const rest = this.#restZone();
    return this.#session.current.zones.map(
      (zone) => zone.target ?? (zone.id === rest ? REST : this.#countsOf(zone).targetText),
    );
  }

  /** @param {Selection | null} selection
   * @param {Map<string, string>} marks "error" or "warning", by the id of each shape that a remark is about
   */
  render(selection, marks) {
    const { current, shown, findings } = this.#session;
    const faulty = findings.remarks.find(({ kind }) => kind === "error")?.field;
    this.#renderTable(selection, marks, faulty);
    this.#offerZones(current.zones);
    this.#spares.value = this.#restZone();
    this.#kinds.render(faulty);
    this.#priority.render(this.#restZone(), faulty);
    const isMixed = current.kinds.length > 0;
    document.body.classList.toggle("mixed", isMixed);
    find("#robots", HTMLInputElement).readOnly = isMixed;
    /** @type {Record<string, string>} */
    const values = { ...shown.values, ...current.values, ...(isMixed && { robots: `${robotsOf(current)}` }) };
    for (const field of this.#fields) {
      const value = values[field.name];
      const startsAsInTable = value === undefined || current.zones.some((zone) => zone.start !== undefined);
      if (field instanceof HTMLInputElement) {
        field.placeholder = shown.values[field.name] ?? "";
        setValue(field, value ?? "");
      } else {
        field.value = field.name === "initial" && startsAsInTable ? AS_IN_TABLE : value;
      }
      field.ariaInvalid = `${field.name === faulty || field.name.startsWith(`${faulty}.`)}`;
    }
    byId("levels").hidden = !find("#chargers", HTMLSelectElement).value;
  }

  /** Scrolls the table to a zone.
   * @param {number} index
   */
  scrollTo(index) {
    this.#rows.children[index]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Shape} zone */
  #countsOf(zone) {
    return this.#session.shown.counts.get(zone.id) ?? { target: 0, targetText: "0", startText: "0" };
  }

  /** Returns the id of the zone that takes the rest, or "". */
  #restZone() {
    const { current, shown } = this.#session;
    const untouched = current.zones.find(({ id, target }) => id === shown.rest && target === undefined);
    return (current.zones.find(({ target }) => isRest(target)) ?? untouched)?.id ?? "";
  }

  /** @param {Field} field */
  #onFieldInput(field) {
    /** @param {Version} next */
    const change = (next) => {
      next.values[field.name] = field.value;
      if (field.name === "initial") for (const zone of next.zones) zone.start = undefined;
    };
    this.#session.edit(change, field instanceof HTMLInputElement ? field : null);
  }

  /** Gives the rest to a zone. The zone that had the rest keeps its present number of robots.
   * @param {string} id
   */
  #chooseSpares(id) {
    const previous = this.#restZone();
    this.#session.edit((next) => {
      for (const zone of next.zones) {
        if (zone.id === id) zone.target = REST;
        else if (zone.id === previous || isRest(zone.target)) zone.target = `${this.#countsOf(zone).target}`;
      }
    });
  }

  /** @param {Selection | null} selection
   * @param {Map<string, string>} marks
   * @param {string | undefined} faulty the column that the error is about
   */
  #renderTable(selection, marks, faulty) {
    const { zones, kinds } = this.#session.current;
    while (this.#rows.children.length > zones.length) this.#rows.lastElementChild?.remove();
    while (this.#rows.children.length < zones.length) this.#addRow();
    const targets = this.targets();
    const totals = { target: 0, start: 0 };
    zones.forEach((zone, index) => {
      const row = this.#rows.children[index];
      const counts = this.#countsOf(zone);
      const texts = { name: zone.name, target: targets[index], start: zone.start ?? counts.startText };
      row.className = marks.get(zone.id) ?? "";
      row.classList.toggle("selected", selection?.kind === "zones" && selection.index === index);
      find(".swatch", HTMLElement, row).style.background = this.#colours[index % this.#colours.length];
      for (const column of COLUMNS) {
        const input = find(`.${column}`, HTMLInputElement, row);
        setValue(input, texts[column]);
        input.ariaInvalid = `${column === faulty && marks.get(zone.id) === "error"}`;
        if (column === "name") continue;
        input.ariaLabel = `${input.title} of ${zone.name}`;
        input.inputMode = kinds.length ? "text" : "numeric"; // a phone's number pad cannot type a trait
      }
      totals.target += isRest(texts.target) ? counts.target : totalOf(texts.target);
      totals.start += totalOf(texts.start);
    });
    setText(byId("total-target"), totals.target);
    setText(byId("total-start"), totals.start);
    const spares = zones[targets.findIndex(isRest)];
    setText(byId("spare-count"), spares ? `, with ${this.#countsOf(spares).target} spare` : "");
  }

  #addRow() {
    const row = fromTemplate("row");
    const index = this.#rows.children.length;
    for (const column of COLUMNS) {
      const input = find(`.${column}`, HTMLInputElement, row);
      /** @param {Version} next */
      const change = (next) => {
        next.zones[index][column] = input.value;
      };
      input.addEventListener("input", () => this.#session.edit(change, input));
    }
    row.addEventListener("focusin", () => this.#onFocusZone(index));
    this.#rows.append(row);
  }

  /** Fills the lists from which a zone is chosen. Only what differs is changed, since a list may be open.
   * @param {Shape[]} zones
   */
  #offerZones(zones) {
    for (const group of document.querySelectorAll("optgroup")) {
      const options = [...group.querySelectorAll("option")];
      for (const option of options.slice(zones.length)) option.remove();
      zones.forEach(({ id, name }, index) => {
        const option = options[index] ?? group.appendChild(new Option());
        if (option.value !== id) option.value = id;
        setText(option, name);
      });
    }
  }
}
