/* Draws a floor and its robots on a canvas. No dependencies; names are only ever drawn as text.
 *
 *   const floor = new SwarmFloor(canvas, layout);
 *   floor.draw(frame);                 // as often as the screen refreshes
 *   floor.robotAt(mouseEvent);         // an index into the frame's arrays, or -1
 *   floor.regionAt(mouseEvent);        // an index into layout.regions, or -1
 *   floor.describe(region, state, duty);  // of one robot, in words
 *   floor.close();                     // before another floor takes the canvas
 *
 * The canvas needs a CSS width and height; the floor fits itself in and follows a resize.
 *
 * layout, in metres, y up; `Layout(scenario).to_dict()` in drawing/layout.py makes it:
 *   regions    [{name, colour, ground, outline: [[x, y], ...], centre: [x, y], radius}], where
 *              the circle of that centre and radius lies inside the outline
 *   walls      rings of [x, y] round what a map has that is not free; obstacles, likewise
 *   links      [[a, b], ...] regions to join with a line, where the outlines do not show the graph
 *   robotRadius
 *   duties     [{name, badge, colour}]
 *   ink, grey, wall, obstacle
 *              the colours of what belongs to no region
 *
 * frame; arrays may be plain or typed, and every key may be left out:
 *   x, y            for each robot; one with NaN is not drawn
 *   yaw             in rad, shown when the robots are large enough; NaN for none
 *   region          where it counts, which is its colour; -1 for none
 *   state           SwarmFloor.SERVING (a disc), TRAVELLING (a ring) or HALTED (a cross)
 *   duty            0, or 1 + its index in layout.duties, which gives it that badge
 *   counts, target  for each region, shown in its label
 *   selected        a robot to mark
 *   trail           [[x, y], ...], a path to draw under the robots
 */
"use strict";

class SwarmFloor {
  static SERVING = 0;
  static TRAVELLING = 1;
  static HALTED = 2;

  static #MARGIN = 8; // px

  #canvas;
  #layout;
  #bounds;
  #observer;
  #frame = {};
  #view = { scale: 1, left: 0, top: 0 };
  #outlines = [];
  #backdrop = document.createElement("canvas"); // a map has too many walls to draw in each frame

  constructor(canvas, layout) {
    this.#canvas = canvas;
    this.#layout = layout;
    const bounds = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
    for (const [x, y] of [...layout.regions.flatMap((region) => region.outline), ...layout.walls.flat()]) {
      bounds.west = Math.min(bounds.west, x);
      bounds.east = Math.max(bounds.east, x);
      bounds.south = Math.min(bounds.south, y);
      bounds.north = Math.max(bounds.north, y);
    }
    this.#bounds = bounds;
    this.#fit();
    this.#observer = new ResizeObserver(() => this.#fit());
    this.#observer.observe(canvas);
  }

  /** The floor's width over its height, for sizing the canvas. */
  get aspect() {
    const { west, east, south, north } = this.#bounds;
    return (east - west) / (north - south);
  }

  close() {
    this.#observer.disconnect();
  }

  draw(frame) {
    this.#frame = frame;
    const pen = this.#canvas.getContext("2d");
    const ratio = window.devicePixelRatio || 1;
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, this.#canvas.width / ratio, this.#canvas.height / ratio);
    pen.lineJoin = pen.lineCap = "round";
    pen.drawImage(this.#backdrop, 0, 0, this.#backdrop.width / ratio, this.#backdrop.height / ratio);
    if (frame.trail) this.#stroke(pen, this.#path(frame.trail), this.#layout.ink, 1.5);
    if (frame.x) this.#drawRobots(pen, frame);
    this.#drawLabels(pen, frame);
    if (frame.duty) this.#drawBadges(pen, frame);
  }

  describe(region, state, duty) {
    const [doing, where] = [["serving", "travelling to", "halted in"][state], this.#layout.regions[region]];
    const parts = [this.#layout.duties[duty - 1]?.name, doing && where ? `${doing} ${where.name}` : "not counted"];
    return parts.filter(Boolean).join(", ");
  }

  robotAt(event) {
    const { x = [], y = [] } = this.#frame;
    let nearest = -1;
    let reach = this.#size() + 6;
    for (let robot = 0; robot < x.length; robot++) {
      const [u, v] = this.#project(x[robot], y[robot]);
      const distance = Math.hypot(u - event.offsetX, v - event.offsetY);
      if (distance < reach) [nearest, reach] = [robot, distance];
    }
    return nearest;
  }

  regionAt(event) {
    const pen = this.#canvas.getContext("2d");
    pen.resetTransform();
    return this.#outlines.findIndex((path) => pen.isPointInPath(path, event.offsetX, event.offsetY));
  }

  #fit() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const { west, east, south, north } = this.#bounds;
    const ratio = window.devicePixelRatio || 1;
    this.#canvas.width = Math.round(width * ratio);
    this.#canvas.height = Math.round(height * ratio);
    const inner = (length) => Math.max(length - 2 * SwarmFloor.#MARGIN, 1);
    const scale = Math.min(inner(width) / (east - west), inner(height) / (north - south));
    const left = (width - scale * (east + west)) / 2;
    this.#view = { scale, left, top: (height + scale * (north + south)) / 2 };
    this.#outlines = this.#layout.regions.map(({ outline }) => this.#path([...outline, outline[0]]));
    [this.#backdrop.width, this.#backdrop.height] = [this.#canvas.width || 1, this.#canvas.height || 1];
    const pen = this.#backdrop.getContext("2d");
    pen.scale(ratio, ratio);
    this.#drawFloor(pen);
    this.draw(this.#frame);
  }

  #project(x, y) {
    const { scale, left, top } = this.#view;
    return [left + scale * x, top - scale * y];
  }

  /** A robot's radius in px: true to scale, unless that would be too small to see. */
  #size() {
    return Math.max(this.#layout.robotRadius * this.#view.scale, 2.6);
  }

  #path(points) {
    const path = new Path2D();
    for (const [x, y] of points) path.lineTo(...this.#project(x, y));
    return path;
  }

  #stroke(pen, path, colour, width) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke(path);
  }

  #fillRings(pen, rings, colour) {
    const path = new Path2D();
    for (const ring of rings) path.addPath(this.#path([...ring, ring[0]]));
    pen.fillStyle = colour;
    pen.fill(path);
  }

  #drawFloor(pen) {
    const { regions, links = [], walls, obstacles } = this.#layout;
    pen.lineJoin = pen.lineCap = "round";
    for (const ends of links) {
      this.#stroke(pen, this.#path(ends.map((end) => regions[end].centre)), this.#layout.grey, 1.5);
    }
    this.#outlines.forEach((outline, region) => {
      pen.fillStyle = regions[region].ground;
      pen.fill(outline);
    });
    this.#fillRings(pen, walls, this.#layout.wall);
    this.#outlines.forEach((outline, region) => {
      this.#stroke(pen, outline, walls.length ? regions[region].colour : this.#layout.grey, 1);
    });
    this.#fillRings(pen, obstacles, this.#layout.obstacle);
  }

  #drawRobots(pen, { x, y, yaw, region, state, selected }) {
    const size = this.#size();
    // One path for each colour and shape: a fill or stroke for each robot would cost far more.
    const batches = new Map();
    const [crosses, headings] = [new Path2D(), new Path2D()];
    for (let robot = 0; robot < x.length; robot++) {
      if (Number.isNaN(x[robot])) continue;
      const [u, v] = this.#project(x[robot], y[robot]);
      const colour = this.#layout.regions[region?.[robot]]?.colour ?? this.#layout.grey;
      if (!batches.has(colour)) batches.set(colour, { discs: new Path2D(), rings: new Path2D() });
      const shape = batches.get(colour)[state?.[robot] === SwarmFloor.TRAVELLING ? "rings" : "discs"];
      shape.moveTo(u + size, v);
      shape.arc(u, v, size, 0, 2 * Math.PI);
      if (state?.[robot] === SwarmFloor.HALTED) {
        for (const side of [-size, size]) {
          crosses.moveTo(u - size, v - side);
          crosses.lineTo(u + size, v + side);
        }
      } else if (yaw && size >= 5) {
        headings.moveTo(u, v);
        headings.lineTo(u + size * Math.cos(yaw[robot]), v - size * Math.sin(yaw[robot]));
      }
    }
    for (const [colour, { discs, rings }] of batches) {
      pen.fillStyle = colour;
      pen.fill(discs);
      this.#stroke(pen, discs, `${this.#layout.ink}80`, 0.6); // the pale colours need an edge
      pen.fillStyle = "#FFFFFF";
      pen.fill(rings);
      this.#stroke(pen, rings, colour, Math.max(1.7, size / 3));
    }
    this.#stroke(pen, headings, this.#layout.ink, 1.2);
    this.#stroke(pen, crosses, this.#layout.ink, 1);
    if (selected >= 0) {
      const halo = new Path2D();
      halo.arc(...this.#project(x[selected], y[selected]), size + 5, 0, 2 * Math.PI);
      this.#stroke(pen, halo, this.#layout.ink, 2);
    }
  }

  #drawBadges(pen, { x, y, duty }) {
    const [radius, away] = [6.5, 0.7 * this.#size() + 4];
    pen.font = "700 9px system-ui, sans-serif";
    for (let robot = 0; robot < x.length; robot++) {
      const { badge, colour } = this.#layout.duties[duty[robot] - 1] ?? {};
      if (!badge || Number.isNaN(x[robot])) continue;
      const [u, v] = this.#project(x[robot], y[robot]);
      const disc = new Path2D();
      disc.arc(u + away, v - away, radius, 0, 2 * Math.PI);
      pen.fillStyle = colour;
      pen.fill(disc);
      pen.fillStyle = "#FFFFFF";
      pen.fillText(badge, u + away, v - away + 0.5);
    }
  }

  #drawLabels(pen, { counts, target }) {
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.strokeStyle = "#FFFFFFD9";
    pen.fillStyle = this.#layout.ink;
    pen.lineWidth = 5;
    this.#layout.regions.forEach(({ name, centre, radius }, region) => {
      const reach = radius * this.#view.scale;
      const size = Math.min(14, 4 + reach / 6);
      if (size < 7) return; // too small to read; `regionAt` still names it
      const letters = [...name];
      const fits = Math.max(4, Math.floor((3.4 * reach) / size));
      const lines = [letters.length > fits ? `${letters.slice(0, fits - 1).join("")}…` : name];
      if (counts) lines.push(target ? `${counts[region]} / ${target[region]}` : `${counts[region]}`);
      const [u, v] = this.#project(...centre);
      lines.forEach((line, row) => {
        pen.font = `${row ? 400 : 600} ${size}px system-ui, sans-serif`;
        const place = [u, v - reach + size * (1 + 1.2 * row), 1.9 * reach];
        pen.strokeText(line, ...place);
        pen.fillText(line, ...place);
      });
    });
  }
}
