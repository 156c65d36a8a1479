/* The editor's drawing board: it shows a sketch, and turns the pointer into changes of it.
 *
 * A sketch is {zones, obstacles}, each a list of {polygon: [[x, y], ...], name, target}, in metres.
 * `on.change(kind, index, polygon)` is told of a finished move, or with no index of a new shape,
 * and `on.choose(kind, index)` of a click. Names are only ever set as text.
 */
"use strict";

class Plan {
  static #DRAG = 4; // px that a pointer moves before a click becomes a drag
  static #SNAP = 8; // px within which a corner jumps to another shape's

  #svg;
  #on;
  #layers = {};
  #view = { scale: 1, left: 0, top: 0 };
  #ground = [];
  #scene = { sketch: { zones: [], obstacles: [] }, edges: [], places: [], colours: [] };
  #gesture = null;
  #draft = []; // the corners clicked so far
  #pointer = null;

  constructor(svg, on) {
    [this.#svg, this.#on] = [svg, on];
    this.#layers.floor = this.#add(svg, "g");
    this.#layers.ground = this.#add(this.#layers.floor, "path", { class: "ground" });
    this.#layers.shapes = this.#add(this.#layers.floor, "g");
    this.#layers.marks = this.#add(svg, "g");
    svg.addEventListener("pointerdown", (event) => this.#press(event));
    svg.addEventListener("pointermove", (event) => this.#move(event));
    svg.addEventListener("pointerup", (event) => this.#release(event));
    svg.addEventListener("pointercancel", () => this.cancel());
    svg.addEventListener("contextmenu", (event) => this.#dropCorner(event));
    svg.addEventListener("wheel", (event) => this.#zoom(event), { passive: false });
  }

  /** `rings` go round a map's free ground. */
  setGround(rings) {
    this.#ground = rings.flat();
    this.#layers.ground.setAttribute("d", rings.map((ring) => `M${ring.join("L")}Z`).join(""));
    this.#svg.classList.toggle("bare", !rings.length);
  }

  /** {sketch, chosen: {kind, index}, tool: a kind to draw, edges, places to mark, colours} */
  show(scene) {
    if (scene.tool !== this.#scene.tool) this.#draft = [];
    this.#scene = scene;
    this.#svg.classList.toggle("drawing", Boolean(scene.tool));
    this.#draw();
  }

  fit() {
    const { zones, obstacles } = this.#scene.sketch;
    const corners = [...this.#ground, ...[...zones, ...obstacles].flatMap((shape) => shape.polygon)];
    if (!corners.length) return;
    const [[west, east], [south, north]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((pick) => corners.reduce((most, xy) => pick(most, xy[axis]), corners[0][axis])),
    );
    const { width, height } = this.#svg.getBoundingClientRect();
    const scale = (this.#ground.length ? 0.94 : 0.7) * Math.min(width / (east - west), height / (north - south));
    this.#view = { scale, left: (width - scale * (east + west)) / 2, top: (height + scale * (north + south)) / 2 };
    this.#draw();
  }

  /** Where x and y are on the screen, from the board's top left corner. */
  project([x, y]) {
    const { scale, left, top } = this.#view;
    return [left + scale * x, top - scale * y];
  }

  cancel() {
    [this.#gesture, this.#draft] = [null, []];
    this.#draw();
  }

  /** Close the shape whose corners have been clicked. */
  finish() {
    const polygon = this.#draft;
    if (polygon.length < 3) return;
    this.#draft = [];
    this.#on.change(this.#scene.tool, undefined, polygon);
  }

  #add(parent, name, attributes = {}) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return parent.appendChild(element);
  }

  #pixel(event) {
    const { left, top } = this.#svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #near(corner, [u, v]) {
    const [cu, cv] = this.project(corner);
    return Math.hypot(cu - u, cv - v) < Plan.#SNAP;
  }

  /** To the centimetre, or a corner of a shape other than `own`, so that borders can be shared. */
  #place(pixel, own) {
    const { zones, obstacles } = this.#scene.sketch;
    const others = [...zones, ...obstacles].filter((shape) => shape !== own);
    const snapped = others.flatMap((shape) => shape.polygon).find((corner) => this.#near(corner, pixel));
    const { scale, left, top } = this.#view;
    return snapped ?? [(pixel[0] - left) / scale, (top - pixel[1]) / scale].map((m) => Math.round(100 * m) / 100);
  }

  #press(event) {
    if (event.button === 2) return;
    const { kind, index, corner, side } = event.target.dataset;
    const gesture = { from: this.#pixel(event), view: this.#view };
    if (event.button === 0 && this.#scene.tool) {
      gesture.draws = true;
    } else if (event.button === 0 && kind) {
      // Only a shape that is chosen moves: zones may cover the whole board, which must still pan.
      const chosen = this.#scene.chosen?.kind === kind && this.#scene.chosen.index === Number(index);
      Object.assign(gesture, { kind, index: Number(index), corner, side, moves: chosen });
    }
    this.#gesture = gesture;
    this.#svg.setPointerCapture(event.pointerId);
  }

  #move(event) {
    const [gesture, pixel] = [this.#gesture, this.#pixel(event)];
    this.#pointer = pixel;
    if (gesture) {
      const [du, dv] = [pixel[0] - gesture.from[0], pixel[1] - gesture.from[1]];
      gesture.dragged ||= Math.hypot(du, dv) > Plan.#DRAG;
      if (!gesture.dragged) return;
      if (gesture.moves) {
        gesture.polygon = this.#moved(gesture, pixel, du, dv);
      } else if (gesture.draws && !this.#draft.length) {
        const [[x0, y0], [x1, y1]] = [this.#place(gesture.from), this.#place(pixel)];
        gesture.polygon = x0 !== x1 && y0 !== y1 ? [[x0, y0], [x1, y0], [x1, y1], [x0, y1]] : undefined;
      } else {
        this.#view = { ...gesture.view, left: gesture.view.left + du, top: gesture.view.top + dv };
      }
    }
    if (gesture || this.#draft.length) this.#draw();
  }

  #moved({ kind, index, corner, side }, pixel, du, dv) {
    const shape = this.#scene.sketch[kind][index];
    const polygon = [...shape.polygon];
    if (corner) polygon[corner] = this.#place(pixel, shape);
    else if (side) polygon.splice(Number(side) + 1, 0, this.#place(pixel, shape));
    else {
      const step = [du, -dv].map((px) => Math.round((100 * px) / this.#view.scale) / 100);
      return polygon.map((xy) => xy.map((m, axis) => Number((m + step[axis]).toFixed(6))));
    }
    return polygon;
  }

  #release(event) {
    const [gesture, pixel] = [this.#gesture, this.#pixel(event)];
    this.#gesture = null;
    if (gesture?.polygon) {
      this.#on.change(gesture.kind ?? this.#scene.tool, gesture.index, gesture.polygon);
    } else if (gesture?.draws && !gesture.dragged) {
      const ends = [this.#draft[0], this.#draft.at(-1)];
      if (this.#draft.length && ends.some((corner) => this.#near(corner, pixel))) this.finish();
      else this.#draft.push(this.#place(pixel));
    } else if (gesture && !gesture.dragged) {
      this.#on.choose(gesture.kind, gesture.index);
    }
    this.#draw();
  }

  #dropCorner(event) {
    const { kind, index, corner } = event.target.dataset;
    if (!corner) return;
    event.preventDefault();
    const polygon = this.#scene.sketch[kind][index].polygon.filter((_, k) => k !== Number(corner));
    if (polygon.length >= 3) this.#on.change(kind, Number(index), polygon);
  }

  #zoom(event) {
    event.preventDefault();
    const [u, v] = this.#pixel(event);
    const { scale, left, top } = this.#view;
    const by = Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) * (event.deltaMode ? 30 : 1), 200) / 500);
    this.#view = { scale: scale * by, left: u + (left - u) * by, top: v + (top - v) * by };
    this.#draw();
  }

  #draw() {
    const { sketch, chosen, edges, places, colours, tool } = this.#scene;
    const { floor, shapes, marks } = this.#layers;
    const [{ scale, left, top }, gesture] = [this.#view, this.#gesture];
    floor.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${left} ${top})`);
    shapes.replaceChildren();
    marks.replaceChildren();
    const middles = [];
    let handles = () => {};
    for (const kind of ["zones", "obstacles"]) {
      sketch[kind].forEach((shape, index) => {
        const held = gesture?.kind === kind && gesture.index === index;
        const polygon = (held && gesture.polygon) || shape.polygon;
        const isChosen = chosen?.kind === kind && chosen.index === index;
        const data = { "data-kind": kind, "data-index": index };
        const colour = colours[index % colours.length];
        const paint = kind === "zones" ? { fill: colour, stroke: colour } : {};
        this.#add(shapes, "polygon", { class: kind + (isChosen ? " chosen" : ""), points: polygon.join(" "), ...data, ...paint });
        if (kind === "zones") middles.push(this.project(Plan.#centroid(polygon)));
        if (isChosen && !tool) handles = () => this.#drawHandles(polygon, data);
      });
    }
    this.#drawEdges(edges, middles);
    sketch.zones.forEach(({ name, target }, index) => {
      const [x, y] = middles[index];
      this.#add(marks, "text", { class: "label", x, y: y + 4 }).textContent = `${name}: ${target}`;
    });
    for (const [cx, cy] of places.map((place) => this.project(place))) {
      this.#add(marks, "circle", { class: "place", cx, cy, r: 16 });
    }
    handles();
    const clicked = this.#draft.length && [...this.#draft, this.#place(this.#pointer)];
    const draft = (gesture?.draws && gesture.polygon) || clicked;
    if (draft) this.#add(shapes, "polygon", { class: "draft", points: draft.join(" ") });
  }

  #drawEdges(edges, middles) {
    const all = new Set(edges.map(String));
    for (const [a, b] of edges) {
      const [[x1, y1], [x2, y2], oneWay] = [middles[a], middles[b], !all.has(`${b},${a}`)];
      if (a < b || oneWay) this.#add(this.#layers.marks, "line", { class: "edge", x1, y1, x2, y2 });
      if (!oneWay) continue;
      const turn = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
      const transform = `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${turn})`;
      this.#add(this.#layers.marks, "path", { class: "edge", d: "M6,0L-6,5L-6,-5Z", transform });
    }
  }

  #drawHandles(polygon, data) {
    const pixels = polygon.map((corner) => this.project(corner));
    pixels.forEach(([u, v], k) => {
      const [nu, nv] = pixels[(k + 1) % pixels.length];
      if (Math.hypot(nu - u, nv - v) > 30) {
        this.#add(this.#layers.marks, "circle", { class: "side", cx: (u + nu) / 2, cy: (v + nv) / 2, r: 4, "data-side": k, ...data });
      }
      this.#add(this.#layers.marks, "circle", { class: "corner", cx: u, cy: v, r: 6, "data-corner": k, ...data });
    });
  }

  static #centroid(polygon) {
    const [ox, oy] = polygon[0];
    let [area, x, y] = [0, 0, 0];
    polygon.forEach(([ax, ay], k) => {
      const [bx, by] = polygon[(k + 1) % polygon.length];
      const twice = (ax - ox) * (by - oy) - (bx - ox) * (ay - oy);
      [area, x, y] = [area + twice, x + twice * (ax + bx - 2 * ox), y + twice * (ay + by - 2 * oy)];
    });
    return area ? [ox + x / (3 * area), oy + y / (3 * area)] : [ox, oy];
  }
}
