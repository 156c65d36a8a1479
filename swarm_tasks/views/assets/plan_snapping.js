/* Snapping to the corners and the sides of other shapes, and to walls, so that no slivers or overlaps arise. */

import { boundsOf } from "./plan_viewport.js";

/** @import {Point} from "./editor_version.js" */
/** @typedef {{from: Point, to: Point, isWall: boolean}} Side */

/**
 * @typedef {object} Snap
 * @property {Point} point
 * @property {"corner" | "side" | null} to what the point has snapped to
 * @property {number} cost in m; the candidate with the lowest cost wins
 */

const TUNING = Object.freeze({
  freeDigits: 2, // decimals of a free position in m; a map's cells are larger than a centimetre
  snappedDigits: 4, // the same on a slanted side, which is well within the 5 mm at which two borders count as one
  exactDigits: 9, // the same after a sum, which only removes the noise of floating point
  // A side is never further away than its own corner, so a corner needs a head start, as a share of the reach.
  cornerPreference: 1,
  wallCornerPreference: 0.5, // less, because a slanted or noisy wall has a corner every few pixels
  maxCrossedSides: 12, // the nearest sides whose crossings count as corners, which bounds the time when zoomed out
});
const AXES = [0, 1];

/** @param {Point} a
 * @param {Point} b
 */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @param {Point} point
 * @param {number} digits
 * @returns {Point}
 */
const rounded = ([x, y], digits) => [Number(x.toFixed(digits)), Number(y.toFixed(digits))];

/** @param {Point[]} polygon
 * @param {Point} shift
 */
const shifted = (polygon, [dx, dy]) => polygon.map(([x, y]) => rounded([x + dx, y + dy], TUNING.exactDigits));

/** @param {Point[]} polygon
 * @returns {Side[]}
 */
export const sidesOf = (polygon, isWall = false) =>
  polygon.map((from, k) => ({ from, to: polygon[(k + 1) % polygon.length], isWall }));

/** Returns the point at a share of a side's length. An upright or level side keeps its exact x or y.
 * @param {Side} side
 * @param {number} share
 * @returns {Point}
 */
function pointOn({ from, to }, share) {
  const [x, y] = AXES.map((axis) => {
    const change = to[axis] - from[axis];
    return change ? Number((from[axis] + share * change).toFixed(TUNING.snappedDigits)) : from[axis];
  });
  return [x, y];
}

/** @param {Side} side
 * @param {Point} point
 */
function nearestOn(side, [x, y]) {
  const [[x0, y0], [x1, y1]] = [side.from, side.to];
  const share = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2);
  return pointOn(side, Math.min(Math.max(share || 0, 0), 1));
}

/** Returns the point where two sides cross between their ends, or null.
 * @param {Side} a
 * @param {Side} b
 */
function crossing(a, b) {
  /** @type {(from: Point, to: Point, side: Side) => number} */
  const cross = (from, to, side) =>
    (to[0] - from[0]) * (side.to[1] - side.from[1]) - (to[1] - from[1]) * (side.to[0] - side.from[0]);
  const shares = [b, a].map((side) => cross(a.from, b.from, side) / cross(a.from, a.to, b));
  return shares.every((share) => share > 0 && share < 1) ? pointOn(a, shares[0]) : null;
}

export class Snapper {
  #sides;
  #reach;

  /** @param {Side[]} sides those of the other shapes, and the walls
   * @param {number} reach the distance in m within which anything snaps
   */
  constructor(sides, reach) {
    this.#sides = sides;
    this.#reach = reach;
  }

  /** Returns where a corner goes if it is put at a position.
   * @param {Point} position
   * @returns {Snap}
   */
  corner(position) {
    const free = rounded(position, TUNING.freeDigits);
    const near = this.#sidesNear([position])
      .map((side) => ({ side, gap: distance(nearestOn(side, position), position) }))
      .filter(({ gap }) => gap < this.#reach)
      .sort((a, b) => a.gap - b.gap);
    /** @type {Snap} */
    let best = { point: free, to: null, cost: Infinity };
    if (near.length) best = { point: nearestOn(near[0].side, free), to: "side", cost: near[0].gap };
    /** @type {(point: Point | null, isWall: boolean) => void} */
    const tryCorner = (point, isWall) => {
      if (!point || distance(point, position) >= this.#reach) return;
      const preference = isWall ? TUNING.wallCornerPreference : TUNING.cornerPreference;
      const cost = distance(point, position) - preference * this.#reach;
      if (cost < best.cost) best = { point, to: "corner", cost };
    };
    for (const { side } of near) tryCorner(side.from, side.isWall);
    near.slice(0, TUNING.maxCrossedSides).forEach(({ side }, k) => {
      for (const other of near.slice(0, k)) tryCorner(crossing(side, other.side), true);
    });
    return best;
  }

  /** Returns the rectangle between two positions, or null if it has no area.
   *
   * Its sides snap too, because a neighbour may lie along a side and reach neither of the two corners.
   * @param {Point} start
   * @param {Point} end
   * @returns {Point[] | null}
   */
  rectangle(start, end) {
    const snaps = [this.corner(start), this.corner(end)];
    const [[x0, y0], [x1, y1]] = snaps.map(({ point, to }, k) => {
      if (to === "corner") return point;
      const [x, y] = snaps[1 - k].point;
      const [dx, dy] = this.#alignment([
        { from: point, to: [point[0], y], isWall: false },
        { from: point, to: [x, point[1]], isWall: false },
      ]);
      return shifted([point], [dx ?? 0, dy ?? 0])[0];
    });
    if (x0 === x1 || y0 === y1) return null;
    return [
      [x0, y0],
      [x1, y0],
      [x1, y1],
      [x0, y1],
    ];
  }

  /** Returns a polygon after a move, which is corrected so that a corner or a side meets what lies near it.
   * @param {Point[]} polygon
   * @param {Point} shift
   */
  moved(polygon, shift) {
    const free = shifted(polygon, rounded(shift, TUNING.freeDigits));
    const nearby = new Snapper(this.#sidesNear(free), this.#reach);
    const snaps = free.map((corner) => ({ corner, ...nearby.corner(corner) }));
    const { corner, point, to } = snaps.reduce((best, snap) => (snap.cost < best.cost ? snap : best));
    const [dx, dy] = nearby.#alignment(sidesOf(free));
    if (to !== "corner" && (dx ?? dy) !== null) return shifted(free, [dx ?? 0, dy ?? 0]);
    return to ? shifted(free, [point[0] - corner[0], point[1] - corner[1]]) : free;
  }

  /** Returns the least shift along x that lays an upright side onto a parallel one, or null, and the same along y.
   * @param {Side[]} sides
   */
  #alignment(sides) {
    return AXES.map((axis) => {
      /** @param {Side} side */
      const isAcross = ({ from, to }) => from[axis] === to[axis];
      const shifts = sides.filter(isAcross).flatMap(({ from, to }) =>
        this.#sidesNear([from, to])
          .filter(isAcross)
          .map((other) => other.from[axis] - from[axis]),
      );
      return shifts.sort((a, b) => Math.abs(a) - Math.abs(b)).at(0) ?? null;
    });
  }

  /** Returns the sides whose bounding boxes come within reach of the box around some points.
   * @param {Point[]} points
   */
  #sidesNear(points) {
    const [low, high] = boundsOf(points);
    /** @type {(side: Side, axis: number) => boolean} */
    const overlaps = ({ from, to }, axis) =>
      Math.max(from[axis], to[axis]) > low[axis] - this.#reach &&
      Math.min(from[axis], to[axis]) < high[axis] + this.#reach;
    return this.#sides.filter((side) => overlaps(side, 0) && overlaps(side, 1));
  }
}
