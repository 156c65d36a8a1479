/* The editor's SVG view: it draws a sketch, and turns pointer events into changes to the sketch.
 *
 * A sketch is {zones, obstacles}. Each is a list of shapes {polygon: [[x, y], ...], name, target}.
 * A shape is identified by its `kind`, which is "zones" or "obstacles", and its `index` in that list.
 * x and y are floor coordinates in m, and a `pixel` [u, v] is in px from the SVG's top left corner.
 * Names are only inserted as text, so they cannot inject markup.
 */
"use strict";

class FloorPlan {
  static #TUNING = Object.freeze({
    dragThreshold: 4, // px of pointer motion that make a drag, so that a shaky click is still a click
    snapDistance: 8, // px within which a corner snaps to another shape's corner
    minSideForHandle: 30, // px; on a shorter side, the middle handle would crowd the corner handles
    mapFill: 0.94, // the share of the view that a map fills after `fit`
    shapesFill: 0.7, // the same without a map, which leaves room to draw more zones
    pixelsPerScrollLine: 30, // for browsers that report scrolling in lines
    maxScroll: 200, // px of one wheel event that count, so that a fast wheel does not jump
    scrollPerZoom: 500, // px of scrolling that zoom by a factor of e
  });

  #svg;
  #callbacks;
  #layers = {};
  #view = { scale: 1, left: 0, top: 0 }; // px per m, and the pixel of the floor's origin
  #ground = []; // the corners of the map's free ground
  #scene = { sketch: { zones: [], obstacles: [] }, edges: [], problems: [], colours: [] };
  #gesture = null; // the click or drag in progress
  #draft = []; // the corners of a new shape that have been clicked so far
  #pointer = null; // the pointer's latest pixel

  /** `callbacks.onChange(kind, index, polygon)` is called when the user has changed a shape, with
   * an undefined index for a new shape. `callbacks.onSelect(kind, index)` is called after a click,
   * with an undefined kind if no shape was hit. */
  constructor(svg, callbacks) {
    this.#svg = svg;
    this.#callbacks = callbacks;
    this.#layers.floor = this.#addElement(svg, "g");
    this.#layers.ground = this.#addElement(this.#layers.floor, "path", { class: "ground" });
    this.#layers.shapes = this.#addElement(this.#layers.floor, "g");
    this.#layers.marks = this.#addElement(svg, "g");
    svg.addEventListener("pointerdown", (event) => this.#onPointerDown(event));
    svg.addEventListener("pointermove", (event) => this.#onPointerMove(event));
    svg.addEventListener("pointerup", (event) => this.#onPointerUp(event));
    svg.addEventListener("pointercancel", () => this.cancel());
    svg.addEventListener("contextmenu", (event) => this.#onContextMenu(event));
    svg.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
  }

  /** Sets the outlines of the map's free ground. `rings` is empty if there is no map. */
  setGround(rings) {
    this.#ground = rings.flat();
    this.#layers.ground.setAttribute("d", rings.map((ring) => `M${ring.join("L")}Z`).join(""));
    this.#svg.classList.toggle("no-map", !rings.length);
  }

  /** Draws `scene`, which is {sketch, selection, tool, edges, problems, colours}.
   *
   * `problems` lists positions to circle. `state` in editor.js describes the other keys. */
  show(scene) {
    if (scene.tool !== this.#scene.tool) this.#draft = [];
    this.#scene = scene;
    this.#svg.classList.toggle("drawing", Boolean(scene.tool));
    this.#draw();
  }

  /** Zooms and pans so that the map and all shapes are visible. */
  fit() {
    const { zones, obstacles } = this.#scene.sketch;
    const corners = [...this.#ground, ...[...zones, ...obstacles].flatMap((shape) => shape.polygon)];
    if (!corners.length) return;
    // A map can have too many corners to spread into the arguments of one call.
    const extreme = (pick, axis) => corners.reduce((best, corner) => pick(best, corner[axis]), corners[0][axis]);
    const [west, east] = [extreme(Math.min, 0), extreme(Math.max, 0)];
    const [south, north] = [extreme(Math.min, 1), extreme(Math.max, 1)];
    const { width, height } = this.#svg.getBoundingClientRect();
    const fill = this.#ground.length ? FloorPlan.#TUNING.mapFill : FloorPlan.#TUNING.shapesFill;
    const scale = fill * Math.min(width / (east - west), height / (north - south));
    this.#view = { scale, left: (width - scale * (east + west)) / 2, top: (height + scale * (north + south)) / 2 };
    this.#draw();
  }

  /** Converts a position on the floor to a pixel. */
  project([x, y]) {
    const { scale, left, top } = this.#view;
    return [left + scale * x, top - scale * y];
  }

  /** Abandons the current gesture and any unfinished shape. */
  cancel() {
    this.#gesture = null;
    this.#draft = [];
    this.#draw();
  }

  /** Completes the new shape, if at least three corners have been clicked. */
  finishDraft() {
    const polygon = this.#draft;
    if (polygon.length < 3) return;
    this.#draft = [];
    this.#callbacks.onChange(this.#scene.tool, undefined, polygon);
  }

  #addElement(parent, name, attributes = {}) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return parent.appendChild(element);
  }

  #pixelOf(event) {
    const { left, top } = this.#svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #isNear(corner, [u, v]) {
    const [cornerU, cornerV] = this.project(corner);
    return Math.hypot(cornerU - u, cornerV - v) < FloorPlan.#TUNING.snapDistance;
  }

  /** Converts a pixel to a position on the floor, rounded to the centimetre.
   *
   * The position snaps to a nearby corner of any shape but `ignoredShape`, so shapes can share borders. */
  #snappedPosition(pixel, ignoredShape) {
    const { zones, obstacles } = this.#scene.sketch;
    const others = [...zones, ...obstacles].filter((shape) => shape !== ignoredShape);
    const snapped = others.flatMap((shape) => shape.polygon).find((corner) => this.#isNear(corner, pixel));
    const { scale, left, top } = this.#view;
    return snapped ?? [(pixel[0] - left) / scale, (top - pixel[1]) / scale].map((m) => Math.round(100 * m) / 100);
  }

  #onPointerDown(event) {
    if (event.button === 2) return; // the right button is handled by #onContextMenu
    const { kind, index, corner, side } = event.target.dataset;
    const gesture = { start: this.#pixelOf(event), view: this.#view };
    if (event.button === 0 && this.#scene.tool) {
      gesture.isDrawing = true;
    } else if (event.button === 0 && kind) {
      // Only the selected shape can be moved, because panning must work when zones fill the view.
      const isSelected = this.#scene.selection?.kind === kind && this.#scene.selection.index === Number(index);
      Object.assign(gesture, { kind, index: Number(index), corner, side, isMoving: isSelected });
    }
    this.#gesture = gesture;
    this.#svg.setPointerCapture(event.pointerId);
  }

  #onPointerMove(event) {
    const gesture = this.#gesture;
    const pixel = this.#pixelOf(event);
    this.#pointer = pixel;
    if (gesture) {
      const [du, dv] = [pixel[0] - gesture.start[0], pixel[1] - gesture.start[1]];
      gesture.dragged ||= Math.hypot(du, dv) > FloorPlan.#TUNING.dragThreshold;
      if (!gesture.dragged) return;
      if (gesture.isMoving) {
        gesture.polygon = this.#draggedPolygon(gesture, pixel, du, dv);
      } else if (gesture.isDrawing && !this.#draft.length) {
        const [[x0, y0], [x1, y1]] = [this.#snappedPosition(gesture.start), this.#snappedPosition(pixel)];
        gesture.polygon = x0 !== x1 && y0 !== y1 ? [[x0, y0], [x1, y0], [x1, y1], [x0, y1]] : undefined;
      } else {
        this.#view = { ...gesture.view, left: gesture.view.left + du, top: gesture.view.top + dv };
      }
    }
    if (gesture || this.#draft.length) this.#draw();
  }

  /** Returns a shape's polygon after a drag of a corner, of a side's middle, or of the whole shape.
   *
   * `corner` and `side` are indices as strings from the DOM, so even "0" is truthy. */
  #draggedPolygon({ kind, index, corner, side }, pixel, du, dv) {
    const shape = this.#scene.sketch[kind][index];
    const polygon = [...shape.polygon];
    if (corner) polygon[corner] = this.#snappedPosition(pixel, shape);
    else if (side) polygon.splice(Number(side) + 1, 0, this.#snappedPosition(pixel, shape));
    else {
      const step = [du, -dv].map((px) => Math.round((100 * px) / this.#view.scale) / 100);
      return polygon.map((xy) => xy.map((m, axis) => Number((m + step[axis]).toFixed(6))));
    }
    return polygon;
  }

  #onPointerUp(event) {
    const gesture = this.#gesture;
    const pixel = this.#pixelOf(event);
    this.#gesture = null;
    if (gesture?.polygon) {
      this.#callbacks.onChange(gesture.kind ?? this.#scene.tool, gesture.index, gesture.polygon);
    } else if (gesture?.isDrawing && !gesture.dragged) {
      const ends = [this.#draft[0], this.#draft.at(-1)];
      if (this.#draft.length && ends.some((corner) => this.#isNear(corner, pixel))) this.finishDraft();
      else this.#draft.push(this.#snappedPosition(pixel));
    } else if (gesture && !gesture.dragged) {
      this.#callbacks.onSelect(gesture.kind, gesture.index);
    }
    this.#draw();
  }

  /** Removes the corner under the pointer, unless fewer than three corners would remain. */
  #onContextMenu(event) {
    const { kind, index, corner } = event.target.dataset;
    if (!corner) return;
    event.preventDefault();
    const polygon = this.#scene.sketch[kind][index].polygon.filter((_, k) => k !== Number(corner));
    if (polygon.length >= 3) this.#callbacks.onChange(kind, Number(index), polygon);
  }

  /** Zooms about the pointer. */
  #onWheel(event) {
    event.preventDefault();
    const [u, v] = this.#pixelOf(event);
    const { scale, left, top } = this.#view;
    const { pixelsPerScrollLine, maxScroll, scrollPerZoom } = FloorPlan.#TUNING;
    const scroll = Math.min(Math.abs(event.deltaY) * (event.deltaMode ? pixelsPerScrollLine : 1), maxScroll);
    const zoom = Math.exp((-Math.sign(event.deltaY) * scroll) / scrollPerZoom);
    this.#view = { scale: scale * zoom, left: u + (left - u) * zoom, top: v + (top - v) * zoom };
    this.#draw();
  }

  #draw() {
    const { sketch, selection, edges, problems, colours, tool } = this.#scene;
    const { floor, shapes, marks } = this.#layers;
    const { scale, left, top } = this.#view;
    const gesture = this.#gesture;
    floor.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${left} ${top})`);
    shapes.replaceChildren();
    marks.replaceChildren();
    const centroids = [];
    let handles = null; // drawn after the other marks, so that they lie on top
    for (const kind of ["zones", "obstacles"]) {
      sketch[kind].forEach((shape, index) => {
        const isDragged = gesture?.kind === kind && gesture.index === index;
        const polygon = (isDragged && gesture.polygon) || shape.polygon;
        const isSelected = selection?.kind === kind && selection.index === index;
        const data = { "data-kind": kind, "data-index": index };
        const colour = colours[index % colours.length];
        const paint = kind === "zones" ? { fill: colour, stroke: colour } : {};
        this.#addElement(shapes, "polygon", { class: kind + (isSelected ? " selected" : ""), points: polygon.join(" "), ...data, ...paint });
        if (kind === "zones") centroids.push(this.project(FloorPlan.#centroid(polygon)));
        if (isSelected && !tool) handles = { polygon, data };
      });
    }
    this.#drawEdges(edges, centroids);
    sketch.zones.forEach(({ name, target }, index) => {
      const [x, y] = centroids[index];
      this.#addElement(marks, "text", { class: "label", x, y: y + 4 }).textContent = `${name}: ${target}`;
    });
    for (const [cx, cy] of problems.map((position) => this.project(position))) {
      this.#addElement(marks, "circle", { class: "problem", cx, cy, r: 16 });
    }
    if (handles) this.#drawHandles(handles.polygon, handles.data);
    const clicked = this.#draft.length && [...this.#draft, this.#snappedPosition(this.#pointer)];
    const draft = (gesture?.isDrawing && gesture.polygon) || clicked;
    if (draft) this.#addElement(shapes, "polygon", { class: "draft", points: draft.join(" ") });
  }

  /** Draws one line between adjacent zones, with an arrowhead if the edge is one-way. */
  #drawEdges(edges, centroids) {
    const edgeKeys = new Set(edges.map(String));
    for (const [a, b] of edges) {
      const [x1, y1] = centroids[a];
      const [x2, y2] = centroids[b];
      const oneWay = !edgeKeys.has(`${b},${a}`);
      if (a < b || oneWay) this.#addElement(this.#layers.marks, "line", { class: "edge", x1, y1, x2, y2 });
      if (!oneWay) continue;
      const degrees = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
      const transform = `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${degrees})`;
      this.#addElement(this.#layers.marks, "path", { class: "edge", d: "M6,0L-6,5L-6,-5Z", transform });
    }
  }

  /** Draws the drag handles of a shape. `data` holds the attributes that identify the shape. */
  #drawHandles(polygon, data) {
    const pixels = polygon.map((corner) => this.project(corner));
    pixels.forEach(([u, v], k) => {
      const [nextU, nextV] = pixels[(k + 1) % pixels.length];
      if (Math.hypot(nextU - u, nextV - v) > FloorPlan.#TUNING.minSideForHandle) {
        this.#addElement(this.#layers.marks, "circle", { class: "side", cx: (u + nextU) / 2, cy: (v + nextV) / 2, r: 4, "data-side": k, ...data });
      }
      this.#addElement(this.#layers.marks, "circle", { class: "corner", cx: u, cy: v, r: 6, "data-corner": k, ...data });
    });
  }

  /** Returns a polygon's centroid by the shoelace formula, or its first corner if it has no area. */
  static #centroid(polygon) {
    const [ox, oy] = polygon[0];
    let [doubleArea, x, y] = [0, 0, 0];
    polygon.forEach(([ax, ay], k) => {
      const [bx, by] = polygon[(k + 1) % polygon.length];
      const cross = (ax - ox) * (by - oy) - (bx - ox) * (ay - oy);
      doubleArea += cross;
      x += cross * (ax + bx - 2 * ox);
      y += cross * (ay + by - 2 * oy);
    });
    return doubleArea ? [ox + x / (3 * doubleArea), oy + y / (3 * doubleArea)] : [ox, oy];
  }
}
