/* What clicks and drags on the editor's plan do: draw, reshape and select. gestures.js pans and zooms. */

import { watchGestures } from "./gestures.js";
import { distance, Snapper, sidesOf } from "./plan_snapping.js";

/** @import {Point, Selection} from "./editor_version.js" */
/** @import {FloorPlan, Preview} from "./plan.js" */

/**
 * @typedef {object} Listener
 * @property {(selection: Selection | null) => void} onSelect
 * @property {(polygon: Point[]) => void} onReshape the selected shape has a new outline
 * @property {(corner: Point) => void} onCorner a corner of a new shape has been clicked
 * @property {(polygon: Point[]) => void} onDraw a new shape is complete
 */

/**
 * @typedef {object} Press What follows from a press, depending on whether it becomes a click or a drag.
 * @property {(position: Point) => void} [click]
 * @property {(from: Point, to: Point) => Preview} [drag] Without it, a drag pans.
 */

const TUNING = Object.freeze({
  mouseReach: 8, // px within which a corner snaps; more would make it hard to draw near a wall
  fingerReach: 16, // px; the same for a finger, which is less exact
});

/** @param {Event} event */
const dataOf = ({ target }) => (target instanceof SVGElement ? target.dataset : {});

export class PlanGestures {
  #plan;
  #listener;
  /** @type {Press} */
  #press = {};
  /** @type {Preview} What the drag in progress gives if it ends now. */
  #result = {};
  /** The latest event of a pointer. */
  #pointer = new PointerEvent("pointermove");

  /** @param {FloorPlan} plan
   * @param {Listener} listener
   */
  constructor(plan, listener) {
    this.#plan = plan;
    this.#listener = listener;
    const { element, viewport } = plan;
    element.addEventListener("pointerdown", (event) => this.#onPointerDown(event));
    element.addEventListener("pointermove", (event) => this.#onPointerMove(event));
    watchGestures(element, {
      click: (pixel) => this.#press.click?.(viewport.toFloor(pixel)),
      drag: (from, to) => {
        this.#result = this.#press.drag?.(viewport.toFloor(from), viewport.toFloor(to)) ?? {};
        if (this.#press.drag) plan.preview(this.#result);
        return Boolean(this.#press.drag);
      },
      move: (from, to, factor) => {
        viewport.move(from, to, factor);
        this.cancel();
      },
      reset: () => plan.fit(),
    });
    element.addEventListener("pointerup", () => this.#onPointerUp());
    element.addEventListener("pointercancel", () => this.cancel());
    element.addEventListener("pointerleave", () => plan.preview({}));
    element.addEventListener("contextmenu", (event) => this.#onContextMenu(event));
  }

  /** Abandons the click or the drag in progress. */
  cancel() {
    this.#press = {};
    this.#result = {};
    this.#plan.preview({});
  }

  /** The distance in m within which the pointer snaps. */
  get #reach() {
    return (this.#pointer.pointerType === "touch" ? TUNING.fingerReach : TUNING.mouseReach) / this.#plan.viewport.scale;
  }

  /** Returns a snapper for the walls and all shapes but the one being changed. Shift turns snapping off. */
  #snapper() {
    const { scene, selected, walls } = this.#plan;
    const changing = scene.drawing.tool ? null : selected;
    const others = [...scene.zones, ...scene.obstacles].filter((shape) => shape !== changing);
    const sides = others.flatMap(({ polygon }) => sidesOf(polygon)).concat(walls);
    return new Snapper(this.#pointer.shiftKey ? [] : sides, this.#reach);
  }

  /** @param {PointerEvent} event */
  #onPointerDown(event) {
    this.#pointer = event;
    // Keys must go to the plan once it has been pressed, and not to the field or the button that had the focus.
    this.#plan.element.focus({ preventScroll: true });
    this.#press = this.#plan.scene.drawing.tool ? this.#pressWhileDrawing() : this.#pressWhileSelecting(event);
  }

  /** @returns {Press} */
  #pressWhileDrawing() {
    const { corners } = this.#plan.scene.drawing;
    return {
      drag: corners.length ? undefined : (from, to) => ({ outline: this.#snapper().rectangle(from, to) }),
      click: (position) => {
        const ends = [corners.at(0), corners.at(-1)];
        if (ends.some((end) => end && distance(end, position) < this.#reach)) this.#listener.onDraw(corners);
        else this.#listener.onCorner(this.#snapper().corner(position).point);
      },
    };
  }

  /** @param {PointerEvent} event
   * @returns {Press}
   */
  #pressWhileSelecting(event) {
    const { kind, index, corner, side } = dataOf(event);
    const { scene, selected } = this.#plan;
    if (selected && (corner ?? side)) {
      const [at, replaced] = corner ? [Number(corner), 1] : [Number(side) + 1, 0];
      return {
        drag: (_, position) => {
          const { point, to } = this.#snapper().corner(position);
          return { reshaped: selected.polygon.toSpliced(at, replaced, point), snapped: to && point };
        },
      };
    }
    /** @type {Selection | null} */
    const hit = kind === "zones" || kind === "obstacles" ? { kind, index: Number(index) } : null;
    const click = () => this.#listener.onSelect(hit);
    // Only the selected shape can be moved, because panning must work when zones fill the view.
    if (!hit || scene[hit.kind][hit.index] !== selected) return { click };
    return {
      click,
      drag: ([x0, y0], [x, y]) => ({ reshaped: this.#snapper().moved(selected.polygon, [x - x0, y - y0]) }),
    };
  }

  /** Shows where a click would put the next corner.
   * @param {PointerEvent} event
   */
  #onPointerMove(event) {
    this.#pointer = event;
    const { tool, corners } = this.#plan.scene.drawing;
    if (!tool || event.buttons) return;
    const { point, to } = this.#snapper().corner(this.#plan.viewport.toFloor([event.offsetX, event.offsetY]));
    this.#plan.preview({ outline: [...corners, point], snapped: to && point });
  }

  #onPointerUp() {
    const { reshaped, outline } = this.#result;
    this.cancel();
    if (reshaped) this.#listener.onReshape(reshaped);
    else if (outline) this.#listener.onDraw(outline);
  }

  /** Removes the corner under the pointer, unless fewer than three corners would remain.
   * @param {MouseEvent} event
   */
  #onContextMenu(event) {
    const { corner } = dataOf(event);
    const polygon = this.#plan.selected?.polygon;
    if (!corner || !polygon) return;
    event.preventDefault();
    this.cancel(); // a long press of a finger has also begun a drag
    if (polygon.length > 3) this.#listener.onReshape(polygon.toSpliced(Number(corner), 1));
  }
}
