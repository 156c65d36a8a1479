/* The console's closed areas: the list of those in force, and the form in which a new one is drawn or typed. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** @import { LiveFloor } from "./live_floor.js" */
/** @import { Orders } from "./orders.js" */

/** @typedef {{name: string, extent: string}} Closure */

/** Returns a point as the verb `close` takes it, to the nearest cm. @param {FloorPoint} point */
const asWord = (point) => point.map((value) => Number(value.toFixed(2))).join(",");

export class ClosedAreas {
  #form = find("#area-form", HTMLFormElement);
  #name = find("#area-name", HTMLInputElement);
  // This field is the one record of the corners, so that drawing and typing can be mixed.
  #corners = find("#area-corners", HTMLInputElement);
  #floor;
  #orders;
  /** @type {Closure[]} */
  #closures = [];

  /** @param {LiveFloor} floor @param {Orders} orders */
  constructor(floor, orders) {
    this.#floor = floor;
    this.#orders = orders;
    byId("draw-area").addEventListener("click", () => this.#begin());
    byId("cancel-area").addEventListener("click", () => this.#end());
    this.#form.addEventListener("input", () => this.#render());
    this.#form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const words = this.#words();
      // The drawing stays if the order fails, or if the operator has drawn on in the meantime.
      if ((await orders.give("close", ...words)) && `${words}` === `${this.#words()}`) this.#end();
    });
    byId("swarm").addEventListener("keydown", ({ key, target }) => {
      if (this.#form.hidden) return;
      if (key === "Escape") this.#end();
      if (key === "Backspace" && !(target instanceof HTMLInputElement)) this.#draw(this.#cornerWords().slice(0, -1));
    });
  }

  /** Whether an area has been drawn and not yet closed. */
  get edited() {
    return this.#corners.value !== "";
  }

  /** @param {Closure[]} closures */
  setClosures(closures) {
    this.#closures = closures;
    const rows = closures.map(({ name, extent }) => {
      const row = fromTemplate("closure-row");
      const button = find("button", HTMLElement, row);
      find("span", HTMLElement, row).textContent = `${name}: ${extent}`;
      button.ariaLabel = `Reopen ${name}`;
      button.addEventListener("click", () => this.#orders.give("reopen", name));
      return row;
    });
    if (byId("closures").contains(document.activeElement)) byId("draw-area").focus({ preventScroll: true });
    byId("closures").replaceChildren(...rows);
    byId("areas").hidden = !rows.length;
    this.#render();
  }

  /** @param {string} name */
  #isClosed(name) {
    return this.#closures.some((closure) => closure.name === name);
  }

  #cornerWords() {
    return this.#corners.value.replace(/\s*,\s*/g, ",").match(/\S+/g) ?? [];
  }

  #words() {
    return [this.#name.value.trim(), ...this.#cornerWords()];
  }

  #begin() {
    if (this.#form.hidden) {
      let number = 1;
      while (this.#isClosed(`area_${number}`)) number++;
      this.#name.value = `area_${number}`;
    }
    this.#form.hidden = false;
    this.#floor.setPen({
      click: (at) => this.#draw([...this.#cornerWords(), asWord(at)]),
      drag: (from, to) => {
        // With the corners of a polygon in hand, a drag pans, so that a shaky click cannot replace them.
        const drawsRectangle = this.#cornerWords().length < 3;
        if (drawsRectangle) this.#draw([asWord(from), asWord(to)]);
        return drawsRectangle;
      },
    });
    byId("floor").focus();
  }

  #end() {
    if (this.#form.contains(document.activeElement)) byId("draw-area").focus();
    this.#form.hidden = true;
    this.#floor.setPen(null);
    this.#draw([]);
  }

  /** @param {string[]} corners */
  #draw(corners) {
    this.#corners.value = corners.join(" ");
    this.#render();
  }

  #render() {
    const points = this.#cornerWords().map((word) => word.split(",").map(Number));
    const [a, b] = points;
    this.#floor.setMarks({ draft: points.length === 2 ? [a, [b[0], a[1]], b, [a[0], b[1]]] : points });
    const name = this.#name.value.trim();
    const moves = this.#isClosed(name)
      ? `This moves the closed area ${name}, and reopens the floor that it covers now.`
      : "";
    setText(byId("area-note"), moves);
  }
}
