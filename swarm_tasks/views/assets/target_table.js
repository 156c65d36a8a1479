/* The console's table of regions: each one's count and target, and the new target and priority that the operator
 * is typing. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** @import { Frame, Layout } from "./live.js" */

/** A region under a target with kinds or priorities. Places are written as in `retarget`, such as "camera:2,any:1".
 * @typedef {object} Staffing
 * @property {string} places
 * @property {string} open the places that no robot fills, or "". Without kinds, only those that will stay open.
 * @property {number[]} robots the number of robots of each kind
 */

const HINT = "Type percentages, or counts and “rest”. Priority 1 is filled first.";

/** Returns the number of robots that an amount asks for, or NaN if it is neither a number nor places by trait.
 * @param {string} amount */
const headCount = (amount) =>
  amount.includes(":")
    ? amount.split(/[,;]/).reduce((sum, part) => sum + Number(part.split(":")[1]), 0)
    : Number(amount);

/** @param {FloorRegion} region */
function createRow({ name, colour }) {
  const row = fromTemplate("region-row");
  const [swatch, label, count, target, bar, mark] = ["swatch", "name", "count", "target", "bar", "mark"].map((key) =>
    find(`.${key}`, HTMLElement, row),
  );
  const [input, rank] = [".amount", ".rank"].map((selector) => find(selector, HTMLInputElement, row));
  label.textContent = label.title = name;
  input.ariaLabel = `New target of ${name}`;
  rank.ariaLabel = `Priority of ${name}`;
  swatch.style.background = bar.style.background = colour;
  return { name, row, count, target, bar, mark, input, rank, detail: fromTemplate("staffing-row"), shown: "" };
}

/** Fills the row below a region with its robots by kind, its places by trait, and those that are open.
 * @param {HTMLElement} detail @param {Staffing | undefined} staffing @param {FloorKind[]} kinds */
function showStaffing(detail, staffing, kinds) {
  const { places = "", open = "", robots = [] } = staffing ?? {};
  const present = kinds.map((kind, index) => ({ ...kind, name: `${robots[index]} ${kind.name}`, traits: [] }));
  const entries = SwarmFloor.kindLegend(present.filter((_, index) => robots[index]));
  find(".kinds", HTMLElement, detail).replaceChildren(...entries);
  setText(find(".places", HTMLElement, detail), places.includes(":") ? `wants ${places}` : "");
  setText(find(".open", HTMLElement, detail), open && `open: ${open}`);
  // In a mixed fleet the row is always shown, so that a passing robot does not move a field from under the pointer.
  detail.hidden = !(kinds.length || open);
}

export class TargetTable {
  #form = find("#target-form", HTMLFormElement);
  /** @type {ReturnType<typeof createRow>[]} */
  #rows = [];
  /** The amounts of a target with `rest`. It is empty for any other target. @type {string[]} */
  #fixedAmounts = [];
  /** The amounts of the swarm's target, which the fields show until the operator types. @type {string[]} */
  #amounts = [];
  /** The swarm's priority. @type {string[]} */
  #priority = [];
  /** @type {FloorKind[]} */
  #kinds = [];
  #robots = 0; // the number of robots that are counted
  #gaugeMaximum = 1; // the count that fills a gauge
  #live = false;
  #hasToken = false;
  /** Whether the fields hold the operator's own amounts. The swarm's events then leave all fields alone. */
  edited = false;

  /** @param {(words: string[]) => Promise<boolean>} retarget resolves to whether the swarm has confirmed */
  constructor(retarget) {
    this.#form.addEventListener("input", () => this.#setEdited(true));
    byId("discard-target").addEventListener("click", () => this.#setEdited(false));
    this.#form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const [words, typed] = [this.#words(), this.#typed()];
      // What was typed stays if the order fails, or if the operator has typed on in the meantime.
      if ((await retarget(words)) && typed === this.#typed()) this.#setEdited(false);
    });
  }

  /** @param {Layout} layout */
  setLayout({ regions, amounts, priority, kinds = [] }) {
    this.#fixedAmounts = amounts;
    this.#priority = priority;
    this.#kinds = kinds;
    this.#form.classList.toggle("has-priority", priority.length > 0);
    for (const cells of this.#rows) cells.shown = "";
    this.#gaugeMaximum = 1;
    // A retarget keeps the regions, and so the rows keep what is being typed in them.
    if (JSON.stringify(regions.map(({ name }) => name)) === JSON.stringify(this.#rows.map(({ name }) => name))) return;
    this.#rows = regions.map(createRow);
    this.edited = false;
    byId("regions").replaceChildren(...this.#rows.flatMap(({ row, detail }) => [row, detail]));
  }

  /** @param {Frame} frame */
  setFrame({ counts, target, staffing }) {
    this.#gaugeMaximum = Math.max(this.#gaugeMaximum, ...counts, ...target);
    this.#rows.forEach((cells, region) => {
      setText(cells.count, counts[region]);
      setText(cells.target, target[region]);
      cells.bar.style.width = `${(100 * counts[region]) / this.#gaugeMaximum}%`;
      cells.mark.style.left = `${(100 * target[region]) / this.#gaugeMaximum}%`;
      const shown = JSON.stringify(staffing?.[region] ?? null);
      if (shown !== cells.shown) showStaffing(cells.detail, staffing?.[region], this.#kinds);
      cells.shown = shown;
    });
    const amounts = staffing?.map(({ places }) => places) ?? target.map(String);
    this.#amounts = this.#fixedAmounts.length ? this.#fixedAmounts : amounts;
    this.#robots = counts.reduce((sum, count) => sum + count, 0);
    this.#render();
  }

  /** @param {boolean} live */
  setLive(live) {
    this.#live = live;
    this.#render();
  }

  /** @param {boolean} hasToken */
  setAccess(hasToken) {
    this.#hasToken = hasToken;
    this.#render();
  }

  /** Returns the arguments of `retarget`. An empty field means no robots, or no priority.
   *
   * A priority that has not changed is left out, which an older design node needs. If only the priority has changed,
   * the target is left out, so that it keeps the places for which robots are short. */
  #words() {
    const target = this.#rows.map(({ name, input }) => `${name}=${input.value.trim() || 0}`);
    const priority = this.#rows
      .filter(({ rank }) => rank.value.trim())
      .sort((first, second) => Number(first.rank.value) - Number(second.rank.value))
      .map(({ name }) => name);
    if (JSON.stringify(priority) === JSON.stringify(this.#priority)) return target;
    const keepsTarget = this.#rows.every(({ input }, region) => input.value === this.#amounts[region]);
    return [...(keepsTarget ? [] : target), "--priority", ...priority];
  }

  /** Returns the content of all fields as one text. */
  #typed() {
    return JSON.stringify(this.#rows.map(({ input, rank }) => [input.value, rank.value]));
  }

  /** Returns the advice below the table while the fields hold nothing to sum. */
  #hint() {
    const trait = this.#kinds.flatMap(({ traits }) => traits)[0] ?? this.#kinds[0]?.name;
    return trait ? `Type counts, places such as ${trait}:2,any:1, and “rest”. Priority 1 is filled first.` : HINT;
  }

  /** @param {boolean} edited */
  #setEdited(edited) {
    this.edited = edited;
    this.#render();
  }

  #render() {
    /** @type {(field: HTMLInputElement, inForce: string) => void} */
    const showField = (field, inForce) => {
      if (!this.edited && field.value !== inForce) field.value = inForce;
      field.classList.toggle("edited", field.value !== inForce);
    };
    this.#rows.forEach(({ name, input, rank }, region) => {
      showField(input, this.#amounts[region] ?? "");
      showField(rank, `${this.#priority.indexOf(name) + 1 || ""}`);
      if (rank.readOnly === this.#hasToken) rank.readOnly = !this.#hasToken;
    });
    const sum = this.#rows.reduce((total, { input }) => total + headCount(input.value), 0);
    const showSum = this.edited && Number.isInteger(sum) && sum > 1;
    setText(byId("target-note"), showSum ? `These add up to ${sum}, of ${this.#robots} robots.` : this.#hint());
    find("#apply-target", HTMLButtonElement).disabled = !(this.edited && this.#live);
    find("#discard-target", HTMLButtonElement).disabled = !this.edited;
  }
}
