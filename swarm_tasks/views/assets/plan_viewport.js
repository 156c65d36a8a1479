/* Which part of the floor the editor's plan shows. A pixel is in px from the plan's top left corner. */

/** @import {Point} from "./editor_version.js" */

/** Returns the lowest and the highest corner of the box around some points.
 * @param {Point[]} points A map can have too many to spread into the arguments of one call.
 * @returns {[Point, Point]}
 */
export function boundsOf(points) {
  /** @type {[Point, Point]} */
  const [low, high] = [[...points[0]], [...points[0]]];
  for (const point of points) {
    for (const axis of [0, 1]) {
      low[axis] = Math.min(low[axis], point[axis]);
      high[axis] = Math.max(high[axis], point[axis]);
    }
  }
  return [low, high];
}

export class Viewport {
  /** In px per m. */
  scale = 1;
  /** Whether the user has panned or zoomed since the last `fit`. */
  hasMoved = false;
  /** The pixel of the floor's origin. */
  #left = 0;
  #top = 0;

  /** The SVG transform from the floor to pixels. */
  get transform() {
    return `matrix(${this.scale} 0 0 ${-this.scale} ${this.#left} ${this.#top})`;
  }

  /** @param {Point} position
   * @returns {Point}
   */
  toPixel([x, y]) {
    return [this.#left + this.scale * x, this.#top - this.scale * y];
  }

  /** @param {Point} pixel
   * @returns {Point}
   */
  toFloor([u, v]) {
    return [(u - this.#left) / this.scale, (this.#top - v) / this.scale];
  }

  /** Shows all the points.
   * @param {Point[]} points
   * @param {{width: number, height: number}} size of the plan, in px
   * @param {number} fill the share of the plan's width or height that the points take up
   */
  fit(points, { width, height }, fill) {
    const [[west, south], [east, north]] = boundsOf(points);
    this.scale = fill * Math.min(width / (east - west), height / (north - south));
    this.#left = (width - this.scale * (east + west)) / 2;
    this.#top = (height + this.scale * (north + south)) / 2;
    this.hasMoved = false;
  }

  /** Moves the floor under one pixel to another, and zooms about it.
   * @param {Point} from
   * @param {Point} to
   */
  move(from, to, zoom = 1) {
    this.scale *= zoom;
    this.#left = to[0] + (this.#left - from[0]) * zoom;
    this.#top = to[1] + (this.#top - from[1]) * zoom;
    this.hasMoved = true;
  }
}
