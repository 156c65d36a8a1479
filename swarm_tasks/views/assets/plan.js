/* The editor's plan of the floor, as SVG. Names are only inserted as text, so they cannot inject markup. */

import { totalOf } from "./editor_version.js";
import { distance, sidesOf } from "./plan_snapping.js";
import { boundsOf, Viewport } from "./plan_viewport.js";

/** @import {Drawing} from "./editor_drafts.js" */
/** @import {KindMark} from "./editor_kinds.js" */
/** @import {Door} from "./editor_session.js" */
/** @import {Point, Selection, Shape} from "./editor_version.js" */
/** @import {Side} from "./plan_snapping.js" */

/**
 * @typedef {object} Scene
 * @property {Shape[]} zones
 * @property {Shape[]} obstacles
 * @property {string[]} targets the text of each zone's target
 * @property {string[][]} edges the ids of each edge's source and destination
 * @property {string[]} priority the ids of the zones that are filled first, in order
 * @property {Door[]} doors
 * @property {Map<string, string>} marks "error" or "warning", by the id of each shape that a remark is about
 * @property {Point[]} problems the positions to circle
 * @property {Selection | null} selection
 * @property {Drawing} drawing
 */

/**
 * @typedef {object} Preview What the pointer is about to do.
 * @property {Point[] | null} [reshaped] the new outline of the selected shape
 * @property {Point[] | null} [outline] the outline of a new shape
 * @property {Point | null} [snapped] the point to which the pointer has snapped
 */

const TUNING = Object.freeze({
  minSideForHandle: 30, // px; on a shorter side, the middle handle would crowd the corner handles
  mapFill: 0.94, // the share of the view that a map fills after `fit`
  shapesFill: 0.8, // the same without a map, which leaves room to draw more zones
  characterWidth: 7, // px of a label's average character, from which its width is estimated
  minShortenedName: 6, // characters; fewer would not tell the zones apart
  lineHeight: 15, // px between the lines of a label
  badgeRadius: 9, // px of a rank's badge, which holds two digits
  doorRadius: 11, // px of the sign at a narrow door; a smaller mark would be hidden by the line across it
});

/** @param {Element} parent
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 */
function addElement(parent, name, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, `${value}`);
  return parent.appendChild(element);
}

/** Returns a polygon's centroid by the shoelace formula, or its first corner if it has no area.
 * @param {Point[]} polygon
 * @returns {Point}
 */
function centroid(polygon) {
  const [ox, oy] = polygon[0];
  let [doubleArea, x, y] = [0, 0, 0];
  for (const { from, to } of sidesOf(polygon)) {
    const cross = (from[0] - ox) * (to[1] - oy) - (to[0] - ox) * (from[1] - oy);
    doubleArea += cross;
    x += cross * (from[0] + to[0] - 2 * ox);
    y += cross * (from[1] + to[1] - 2 * oy);
  }
  return doubleArea ? [ox + x / (3 * doubleArea), oy + y / (3 * doubleArea)] : [ox, oy];
}

/** Returns a zone's label, with its name shortened if need be, or "" if too little of the name would remain.
 * @param {string} name
 * @param {string} target
 * @param {number} room in characters
 */
function labelOf(name, target, room) {
  const ending = `: ${target || 0}`;
  const characters = [...name];
  const nameRoom = Math.ceil(room) - ending.length;
  if (characters.length <= nameRoom) return name + ending;
  return nameRoom > TUNING.minShortenedName ? `${characters.slice(0, nameRoom - 1).join("")}…${ending}` : "";
}

/** Returns a zone's places as one line if they fit, or else as a line each. An ellipsis ends what does not fit.
 * @param {string[]} places such as `camera:2`
 * @param {number} room in characters
 * @param {number} rows the most lines
 */
function placeLines(places, room, rows) {
  if (!(places.length && rows)) return [];
  const line = places.join(", ");
  if (line.length <= room) return [line];
  return places.length <= rows ? places : [...places.slice(0, rows - 1), `${places[rows - 1]}, …`];
}

export class FloorPlan {
  element;
  viewport = new Viewport();
  /** @type {Side[]} The outline of the map's free ground. */
  walls = [];
  /** @type {Scene} */
  scene = {
    zones: [],
    obstacles: [],
    targets: [],
    edges: [],
    priority: [],
    doors: [],
    marks: new Map(),
    problems: [],
    selection: null,
    drawing: { tool: null, corners: [] },
  };

  #colours;
  #kindMarks;
  #layers;
  /** @type {Preview} */
  #preview = {};

  /** @param {HTMLElement} element which the plan fills
   * @param {string[]} colours of the zones
   * @param {KindMark[]} kindMarks
   */
  constructor(element, colours, kindMarks) {
    this.element = element;
    const svg = addElement(element, "svg");
    this.#colours = colours;
    this.#kindMarks = kindMarks;
    const floor = addElement(svg, "g", { id: "floor-frame" });
    const ground = addElement(floor, "path", { class: "ground" });
    this.#layers = { floor, ground, shapes: addElement(floor, "g"), marks: addElement(svg, "g") };
    new ResizeObserver(() => this.viewport.hasMoved || this.fit()).observe(element);
  }

  /** The selected shape, or null. */
  get selected() {
    const { selection } = this.scene;
    return selection && this.scene[selection.kind][selection.index];
  }

  /** @param {Point[][]} rings the outlines of the map's free ground, or none without a map */
  setGround(rings) {
    this.walls = rings.flatMap((ring) => sidesOf(ring, true));
    this.#layers.ground.setAttribute("d", rings.map((ring) => `M${ring.join("L")}Z`).join(""));
    this.element.classList.toggle("no-map", !rings.length);
  }

  /** @param {Scene} scene */
  show(scene) {
    if (scene.drawing !== this.scene.drawing) this.#preview = {};
    this.scene = scene;
    this.element.classList.toggle("drawing", Boolean(scene.drawing.tool));
    this.#draw();
  }

  /** @param {Preview} preview */
  preview(preview) {
    this.#preview = preview;
    this.#draw();
  }

  /** Zooms and pans so that the map and all shapes are visible. */
  fit() {
    const { zones, obstacles } = this.scene;
    const corners = [...zones, ...obstacles].flatMap(({ polygon }) => polygon);
    const points = corners.concat(this.walls.map(({ from }) => from));
    if (!points.length) return;
    this.viewport.fit(
      points,
      this.element.getBoundingClientRect(),
      this.walls.length ? TUNING.mapFill : TUNING.shapesFill,
    );
    this.#draw();
  }

  /** Pans to a shape, unless its middle is in view.
   * @param {Shape} shape
   */
  reveal({ polygon }) {
    const [u, v] = this.viewport.toPixel(centroid(polygon));
    const { width, height } = this.element.getBoundingClientRect();
    if (u > 0 && u < width && v > 0 && v < height) return;
    this.viewport.move([u, v], [width / 2, height / 2]);
    this.#draw();
  }

  #draw() {
    const { drawing, problems } = this.scene;
    const { floor, shapes, marks } = this.#layers;
    floor.setAttribute("transform", this.viewport.transform);
    shapes.replaceChildren();
    marks.replaceChildren();
    this.#drawShapes();
    this.#drawEdges();
    this.#drawDoors();
    this.#drawLabels();
    for (const position of problems) this.#drawCircle(position, { class: "problem" });
    if (this.selected && !drawing.tool) this.#drawHandles(this.#outlineOf(this.selected));
    addElement(shapes, "polygon", { class: "draft", points: (this.#preview.outline ?? drawing.corners).join(" ") });
    for (const corner of drawing.corners) this.#drawCircle(corner, { class: "clicked" });
    if (this.#preview.snapped) this.#drawCircle(this.#preview.snapped, { class: "snapped" });
  }

  /** @param {Shape} shape */
  #outlineOf(shape) {
    return (shape === this.selected && this.#preview.reshaped) || shape.polygon;
  }

  #drawShapes() {
    /** @type {Element[]} */
    const marked = [];
    for (const kind of /** @type {const} */ (["zones", "obstacles"])) {
      this.scene[kind].forEach((shape, index) => {
        const points = this.#outlineOf(shape).join(" ");
        const colour = this.#colours[index % this.#colours.length];
        const paint = kind === "zones" && { fill: colour, stroke: colour };
        const attributes = { class: kind, points, "data-kind": kind, "data-index": index, ...paint };
        addElement(this.#layers.shapes, "polygon", attributes).classList.toggle("selected", shape === this.selected);
        const mark = this.scene.marks.get(shape.id);
        if (mark) marked.push(addElement(this.#layers.shapes, "polygon", { class: `mark ${mark}`, points }));
      });
    }
    this.#layers.shapes.append(...marked); // on top, or a neighbour would cover half of a mark
  }

  /** Draws one line between adjacent zones, with an arrowhead if the edge is one-way. */
  #drawEdges() {
    const { zones, edges } = this.scene;
    const middles = new Map(zones.map((zone) => [zone.id, this.viewport.toPixel(centroid(this.#outlineOf(zone)))]));
    const edgeKeys = new Set(edges.map(String));
    for (const [a, b] of edges) {
      const [from, to] = [middles.get(a), middles.get(b)];
      if (!from || !to) continue; // the zone has been deleted since the last check
      const [[x1, y1], [x2, y2]] = [from, to];
      const oneWay = !edgeKeys.has(`${b},${a}`);
      if (a < b || oneWay) addElement(this.#layers.marks, "line", { class: "edge", x1, y1, x2, y2 });
      if (!oneWay) continue;
      const degrees = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
      const transform = `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${degrees})`;
      addElement(this.#layers.marks, "path", { class: "edge", d: "M6,0L-6,5L-6,-5Z", transform });
    }
  }

  /** Draws a sign for each kind that cannot pass a door: the kind's mark, crossed out. */
  #drawDoors() {
    const radius = TUNING.doorRadius;
    const { doors } = this.scene;
    for (const position of new Map(doors.map((door) => [`${door.position}`, door.position])).values()) {
      const sharing = doors.filter((door) => `${door.position}` === `${position}`);
      const kinds = [...new Set(sharing.flatMap((door) => door.kinds))];
      const [u, v] = this.viewport.toPixel(position);
      kinds.forEach((kind, k) => {
        const { mark, outline } = this.#kindMarks[kind % this.#kindMarks.length];
        const transform = `translate(${u + (2 * k + 1 - kinds.length) * radius} ${v}) scale(${radius} ${-radius})`;
        const sign = addElement(this.#layers.marks, "g", { class: "door", transform, "data-mark": mark });
        addElement(sign, "circle", { r: 1 });
        addElement(sign, "polygon", { points: outline.join(" "), transform: "scale(0.75)" });
        addElement(sign, "line", { x1: -Math.SQRT1_2, y1: Math.SQRT1_2, x2: Math.SQRT1_2, y2: -Math.SQRT1_2 });
      });
    }
  }

  /** Labels the zones, with the rank above the name and the places by trait below it.
   *
   * A label is shortened or left out to fit, unless its zone is selected or has an error. */
  #drawLabels() {
    const { zones, targets, priority, marks } = this.scene;
    const { characterWidth, lineHeight } = TUNING;
    zones.forEach((zone, index) => {
      const [[west, south], [east, north]] = boundsOf(this.#outlineOf(zone));
      const isSingledOut = zone === this.selected || marks.get(zone.id) === "error";
      const scale = isSingledOut ? Infinity : this.viewport.scale;
      const room = ((east - west) * scale) / characterWidth;
      const places = targets[index].match(/[^\s,;:{]+\s*:\s*\d+/g) ?? [];
      const label = labelOf(zone.name, places.length ? `${totalOf(targets[index])}` : targets[index], room);
      const [x, y] = this.viewport.toPixel(centroid(this.#outlineOf(zone)));
      const rank = priority.indexOf(zone.id) + 1;
      if (rank) this.#drawRank(rank, x, label ? y - lineHeight / 2 - TUNING.badgeRadius - 1 : y);
      if (!label) return;
      addElement(this.#layers.marks, "text", { class: "label", x, y }).textContent = label;
      // The places leave room for a door's sign on the zone's border.
      const rows = Math.max(Math.floor((((north - south) * scale) / 2 - TUNING.doorRadius) / lineHeight), 0);
      placeLines(places, room, rows).forEach((line, row) => {
        const attributes = { class: "places", x, y: y + (row + 1) * lineHeight };
        addElement(this.#layers.marks, "text", attributes).textContent = line;
      });
    });
  }

  /** @param {number} rank
   * @param {number} x in px
   * @param {number} y in px
   */
  #drawRank(rank, x, y) {
    const badge = addElement(this.#layers.marks, "g", { class: "rank", transform: `translate(${x} ${y})` });
    addElement(badge, "circle", { r: TUNING.badgeRadius });
    addElement(badge, "text").textContent = `${rank}`;
  }

  /** @param {Point[]} polygon the outline of the selected shape */
  #drawHandles(polygon) {
    sidesOf(polygon).forEach(({ from, to }, k) => {
      if (distance(from, to) * this.viewport.scale > TUNING.minSideForHandle) {
        this.#drawCircle([(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], { class: "side", "data-side": k });
      }
      this.#drawCircle(from, { class: "corner", "data-corner": k });
    });
  }

  /** Draws a circle whose radius the style sheet gives.
   * @param {Point} position
   * @param {Record<string, string | number>} attributes
   */
  #drawCircle(position, attributes) {
    const [cx, cy] = this.viewport.toPixel(position);
    addElement(this.#layers.marks, "circle", { cx, cy, r: 6, ...attributes });
  }
}
