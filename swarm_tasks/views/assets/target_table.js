/* The console's table of regions: each one's count and target, and the new target that the operator is typing. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** @import { Frame, Layout } from "./live.js" */

const HINT = "Type percentages, or counts and “rest”.";

/** @param {FloorRegion} region */
function createRow({ name, colour }) {
  const row = fromTemplate("region-row");
  const [swatch, label, count, target, bar, mark] = ["swatch", "name", "count", "target", "bar", "mark"].map((key) =>
    find(`.${key}`, HTMLElement, row),
  );
  const input = find("input", HTMLInputElement, row);
  label.textContent = label.title = name;
  input.ariaLabel = `New target of ${name}`;
  swatch.style.background = bar.style.background = colour;
  return { name, row, count, target, bar, mark, input };
}

export class TargetTable {
  #form = find("#target-form", HTMLFormElement);
  /** @type {ReturnType<typeof createRow>[]} */
  #rows = [];
  /** The amounts of a target with `rest`. It is empty for a target of shares. @type {string[]} */
  #fixedAmounts = [];
  /** The amounts of the swarm's target, which the fields show until the operator types. @type {string[]} */
  #amounts = [];
  #robots = 0; // the number of robots that are counted
  #gaugeMaximum = 1; // the count that fills a gauge
  #live = false;
  /** Whether the fields hold the operator's own amounts. The swarm's events then leave all fields alone. */
  edited = false;

  /** @param {(words: string[]) => Promise<boolean>} retarget resolves to whether the swarm has confirmed */
  constructor(retarget) {
    this.#form.addEventListener("input", () => this.#setEdited(true));
    byId("discard-target").addEventListener("click", () => this.#setEdited(false));
    this.#form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const words = this.#words();
      // What was typed stays if the order fails, or if the operator has typed on in the meantime.
      if ((await retarget(words)) && `${words}` === `${this.#words()}`) this.#setEdited(false);
    });
  }

  /** @param {Layout} layout */
  setLayout({ regions, amounts }) {
    this.#fixedAmounts = amounts;
    this.#gaugeMaximum = 1;
    // A retarget keeps the regions, and so the rows keep what is being typed in them.
    if (JSON.stringify(regions.map(({ name }) => name)) === JSON.stringify(this.#rows.map(({ name }) => name))) return;
    this.#rows = regions.map(createRow);
    this.edited = false;
    byId("regions").replaceChildren(...this.#rows.map(({ row }) => row));
  }

  /** @param {Frame} frame */
  setFrame({ counts, target }) {
    this.#gaugeMaximum = Math.max(this.#gaugeMaximum, ...counts, ...target);
    this.#rows.forEach((cells, region) => {
      setText(cells.count, counts[region]);
      setText(cells.target, target[region]);
      cells.bar.style.width = `${(100 * counts[region]) / this.#gaugeMaximum}%`;
      cells.mark.style.left = `${(100 * target[region]) / this.#gaugeMaximum}%`;
    });
    this.#amounts = this.#fixedAmounts.length ? this.#fixedAmounts : target.map(String);
    this.#robots = counts.reduce((sum, count) => sum + count, 0);
    this.#render();
  }

  /** @param {boolean} live */
  setLive(live) {
    this.#live = live;
    this.#render();
  }

  /** Returns the arguments of `retarget`. An empty field means no robots. */
  #words() {
    return this.#rows.map(({ name, input }) => `${name}=${input.value.trim() || 0}`);
  }

  /** @param {boolean} edited */
  #setEdited(edited) {
    this.edited = edited;
    this.#render();
  }

  #render() {
    this.#rows.forEach(({ input }, region) => {
      const amount = this.#amounts[region] ?? "";
      if (!this.edited && input.value !== amount) input.value = amount;
      input.classList.toggle("edited", input.value !== amount);
    });
    const sum = this.#rows.reduce((total, { input }) => total + Number(input.value), 0);
    const showSum = this.edited && Number.isInteger(sum) && sum > 1;
    setText(byId("target-note"), showSum ? `These add up to ${sum}, of ${this.#robots} robots.` : HINT);
    find("#apply-target", HTMLButtonElement).disabled = !(this.edited && this.#live);
    find("#discard-target", HTMLButtonElement).disabled = !this.edited;
  }
}
