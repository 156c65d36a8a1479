/* The console's floor: animates the robots between frames, follows the chosen robot, and pans and zooms. */

import { middleOf, watchGestures, ZOOM_STEP } from "./gestures.js";
import { byId, find } from "./page.js";

/** @import { Pixel } from "./gestures.js" */
/** @import { Frame, Layout } from "./live.js" */

/** @typedef {Record<"x" | "y" | "yaw", ArrayLike<number>>} Poses */

/** What takes the clicks and drags while the operator is drawing. The points are in m. A drag that returns
 * false pans instead.
 * @typedef {{click: (at: FloorPoint) => void, drag: (from: FloorPoint, to: FloorPoint) => boolean}} Pen
 */

const TUNING = Object.freeze({
  // The time to animate to a new frame, as a multiple of the time between the last two frames. It exceeds 1, so that
  // the robots do not stutter when a frame is late.
  animationFactor: 1.5,
  // The limits of that time, in ms. No frame is sent while the robots stand still, and they must not lag afterwards.
  minAnimationTime: 150,
  maxAnimationTime: 1000,
  // The most earlier positions in the followed robot's trail, which bounds the time to draw it.
  trailLength: 600,
  // Finding a robot zooms in until its radius is at least this, in px, so that it stands out from a crowd.
  foundRadius: 7,
  // The camera moves when the followed robot is within this share of the canvas from an edge.
  edgeShare: 0.1,
});

/** Returns the poses that have the share `remaining` of the way from `from` to `to` still to go.
 * @param {Poses} from @param {Poses} to @param {number} remaining @returns {Poses} */
function interpolate(from, to, remaining) {
  const [x, y, yaw] = [to.x, to.y, to.yaw].map((values) => Float64Array.from(values));
  for (let robot = 0; robot < x.length; robot++) {
    const turn = from.yaw[robot] - yaw[robot];
    // If a robot's earlier pose is unknown, the offset is NaN, and the robot jumps to its new pose.
    x[robot] += remaining * (from.x[robot] - x[robot]) || 0;
    y[robot] += remaining * (from.y[robot] - y[robot]) || 0;
    yaw[robot] += remaining * (turn - 2 * Math.PI * Math.round(turn / (2 * Math.PI))) || 0;
  }
  return { x, y, yaw };
}

export class LiveFloor {
  #canvas = find("#floor", HTMLCanvasElement);
  /** @type {SwarmFloor | null} */
  #floor = null;
  /** @type {Layout | null} */
  #layout = null;
  /** @type {Frame | null} */
  #frame = null;
  /** Each robot's index in a frame, by name. @type {Map<string, number>} */
  #indices = new Map();
  /** The interpolated poses on the screen. @type {Poses | null} */
  #shownPoses = null;
  /** The poses on the screen when the latest frame arrived, the time then, and the time to reach that frame.
   * @type {{from: Poses | null, startTime: number, duration: number}} */
  #animation = { from: null, startTime: 0, duration: 0 };
  #paintRequested = false;
  #chosen = "";
  #keepChosenInView = false;
  /** @type {{trail: number[][], draft: number[][], barriers: FloorBarrier[]}} */
  #marks = { trail: [], draft: [], barriers: [] };
  /** @type {Pen | null} */
  #pen = null;
  #onPainted;

  /** @param {(name: string) => void} onChoose is called with the robot that was clicked, or with "" for none
   * @param {() => void} onPainted is called when the results of `describe` and `placeOf` may have changed */
  constructor(onChoose, onPainted) {
    this.#onPainted = onPainted;
    const canvas = this.#canvas;
    watchGestures(canvas, {
      click: ([offsetX, offsetY]) => {
        if (!this.#floor) return;
        if (this.#pen) this.#pen.click(this.#floor.unproject(offsetX, offsetY));
        else onChoose(this.#nameOf(this.#floor.robotAt({ offsetX, offsetY })));
      },
      drag: (from, to) =>
        Boolean(this.#floor && this.#pen?.drag(this.#floor.unproject(...from), this.#floor.unproject(...to))),
      move: (from, to, factor) => this.#move(from, to, factor),
      reset: () => this.#zoom(0),
    });
    canvas.addEventListener("mousemove", (event) => {
      canvas.title = this.#tooltip(event);
    });
    byId("zoom-in").addEventListener("click", () => this.#zoom(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.#zoom(1 / ZOOM_STEP));
    byId("zoom-fit").addEventListener("click", () => this.#zoom(0));
  }

  /** Shows another layout, with the camera where it was. A retarget brings a new layout of the same floor.
   * @param {Layout} layout */
  setLayout(layout) {
    const previous = this.#floor;
    previous?.close();
    this.#layout = layout;
    this.#floor = new SwarmFloor(this.#canvas, layout);
    this.#canvas.style.aspectRatio = `${this.#floor.aspect}`;
    if (previous) this.#floor.camera = previous.camera;
    this.#frame = null;
  }

  /** @param {string[]} names the robots of the frames that follow */
  setNames(names) {
    this.#indices = new Map(names.map((name, robot) => [name, robot]));
    this.#shownPoses = null; // the robots' indices have changed, so the old poses do not match
  }

  /** @param {Frame} frame */
  setFrame(frame) {
    const from = this.#shownPoses;
    this.#frame = frame;
    const startTime = performance.now();
    const wanted = TUNING.animationFactor * (startTime - this.#animation.startTime);
    const duration = Math.min(Math.max(wanted, TUNING.minAnimationTime), TUNING.maxAnimationTime);
    this.#animation = { from, startTime, duration };
    const robot = this.#indexOf(this.#chosen);
    if (robot >= 0 && from) {
      this.#marks.trail = [...this.#marks.trail.slice(-TUNING.trailLength), [from.x[robot], from.y[robot]]];
    }
    if (this.#keepChosenInView) this.#bringIntoView(robot);
    this.#requestPaint();
  }

  /** @param {{draft?: number[][], barriers?: FloorBarrier[]}} marks */
  setMarks(marks) {
    Object.assign(this.#marks, marks);
    this.#requestPaint();
  }

  /** @param {Pen | null} pen */
  setPen(pen) {
    this.#pen = pen;
    this.#keepChosenInView = false;
    this.#canvas.classList.toggle("drawing", Boolean(pen));
  }

  /** Highlights a robot, or none for "". With `find`, the camera also goes to the robot and stays with it.
   * @param {string} name @param {boolean} find */
  choose(name, find) {
    if (name !== this.#chosen) this.#marks.trail = [];
    this.#chosen = name;
    this.#keepChosenInView = find;
    const [floor, robot] = [this.#floor, this.#indexOf(name)];
    if (find && floor && this.#frame && this.#layout && Number.isFinite(this.#frame.x[robot])) {
      const factor = Math.max(TUNING.foundRadius / (this.#layout.robotRadius * floor.scale), 1);
      floor.camera = { x: this.#frame.x[robot], y: this.#frame.y[robot], zoom: factor * floor.camera.zoom };
    }
    this.#requestPaint();
  }

  /** Returns what a robot is doing and where, or "" if the robot is not in the frames. @param {string} name */
  describe(name) {
    const robot = this.#indexOf(name);
    return this.#floor && robot >= 0 ? this.#floor.describe(robot) : "";
  }

  /** Returns where a robot is, as `SwarmFloor.placeOf` does. @param {string} name */
  placeOf(name) {
    return this.#floor?.placeOf(this.#indexOf(name)) ?? "";
  }

  /** @param {string} name */
  #indexOf(name) {
    return this.#indices.get(name) ?? -1;
  }

  /** @param {number} robot */
  #nameOf(robot) {
    return [...this.#indices].find(([, index]) => index === robot)?.[0] ?? "";
  }

  /** @param {MouseEvent} event */
  #tooltip(event) {
    const [floor, frame, layout] = [this.#floor, this.#frame, this.#layout];
    if (!floor || !frame || !layout) return "";
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    if (robot >= 0) return `${this.#nameOf(robot)}: ${floor.describe(robot)}`;
    return region < 0 ? "" : `${layout.regions[region].name}: ${frame.counts[region]} / ${frame.target[region]}`;
  }

  /** Magnifies around the canvas's middle. A factor of 0 shows the whole floor. @param {number} factor */
  #zoom(factor) {
    if (!this.#floor) return;
    const { camera } = this.#floor;
    this.#floor.camera = { ...camera, zoom: factor * camera.zoom };
    this.#requestPaint();
  }

  /** @param {Pixel} from @param {Pixel} to @param {number} factor */
  #move(from, to, factor) {
    const floor = this.#floor;
    if (!floor) return;
    const [x, y] = floor.unproject(...from);
    this.#zoom(factor);
    const [u, v] = middleOf(this.#canvas);
    floor.camera = { x: x + (u - to[0]) / floor.scale, y: y - (v - to[1]) / floor.scale, zoom: floor.camera.zoom };
    this.#keepChosenInView = false;
  }

  /** Centres the camera on a robot that is near the canvas's edge, or beyond it. @param {number} robot */
  #bringIntoView(robot) {
    const [floor, frame] = [this.#floor, this.#frame];
    if (!floor || !frame || floor.camera.zoom === 1) return;
    const [x, y] = [frame.x[robot], frame.y[robot]];
    const pixel = floor.project(x, y);
    const isNearEdge = middleOf(this.#canvas).some(
      (middle, axis) => Math.abs(pixel[axis] - middle) > middle * (1 - 2 * TUNING.edgeShare),
    );
    if (isNearEdge) floor.camera = { x, y, zoom: floor.camera.zoom };
  }

  #requestPaint() {
    if (this.#paintRequested) return;
    this.#paintRequested = true;
    requestAnimationFrame(() => {
      this.#paintRequested = false;
      this.#paint();
    });
  }

  #paint() {
    const frame = this.#frame;
    if (!frame || !this.#floor) return;
    const { from, startTime, duration } = this.#animation;
    const remaining = from ? Math.max(1 - (performance.now() - startTime) / duration, 0) : 0;
    this.#shownPoses = interpolate(from ?? frame, frame, remaining);
    this.#floor.draw({ ...frame, ...this.#shownPoses, ...this.#marks, selected: this.#indexOf(this.#chosen) });
    this.#onPainted();
    if (remaining > 0) this.#requestPaint();
  }
}
