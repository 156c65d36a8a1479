/* Draws a floor and its robots on a canvas. It has no dependencies. Names from a scenario are
 * only drawn as text, so they cannot inject markup.
 *
 *   const floor = new SwarmFloor(canvas, layout);
 *   floor.draw(frame);  // may be called at every screen refresh
 *   floor.close();      // before another SwarmFloor uses the canvas
 *
 * The canvas needs a CSS width and height. The floor is scaled to fit, also after a resize.
 *
 * `layout` comes from `Layout.to_dict` in drawing/layout.py. Lengths are in m, and y points up.
 *   regions      [{name, colour, ground, outline: [[x, y], ...], centre: [x, y], radius}].
 *                `ground` is the fill colour. `centre` and `radius` give a circle inside the outline.
 *   walls        rings of [x, y] around the parts of a map that are not free
 *   obstacles    rings of [x, y] around the obstacles
 *   links        [[a, b], ...], the regions to join with a line if outlines do not show adjacency
 *   robotRadius
 *   duties       [{name, badge, colour}]
 *   ink, grey, wall, obstacle
 *                the colours of text, of secondary lines, of walls and of obstacles
 *
 * `frame` holds plain or typed arrays, and every key is optional.
 *   x, y            each robot's position. A robot at NaN is not drawn.
 *   yaw             each robot's heading in rad, or NaN. It is shown if the robots are large enough.
 *   region          the region in which each robot counts, or -1. It sets the robot's colour.
 *   state           SwarmFloor.SERVING (a disc), TRAVELLING (a ring) or HALTED (a cross)
 *   duty            0 for none, or 1 + an index into layout.duties. It sets the robot's badge.
 *   counts, target  each region's head count and target, which its label shows
 *   selected        the index of a robot to highlight
 *   trail           [[x, y], ...], a path to draw under the robots
 *   barriers        [{outlines, name, position, colour, opacity, hatched, dashed}], the closed areas
 *                   and blockages, as `Barrier` in drawing/barriers.py describes them
 *
 * In this file, x and y are floor coordinates in m, and u and v are canvas coordinates in CSS px.
 */
"use strict";

class SwarmFloor {
  static SERVING = 0;
  static TRAVELLING = 1;
  static HALTED = 2;

  /** Sizes in px. */
  static #TUNING = Object.freeze({
    margin: 8, // around the floor, so that robots at its edge are not clipped
    minRobotRadius: 2.6, // a smaller robot would be hard to see
    minRadiusForHeading: 5, // a heading line would hide a smaller robot's colour
    pickTolerance: 6, // beyond a robot's edge, so that small robots are easy to click
    minFontSize: 7, // a smaller label is unreadable, and is left out
    maxFontSize: 14, // a larger label would hide robots
    hatchSpacing: 9, // between the lines across a closed area; closer lines would hide robots
    blockageWidth: 3, // of a blockage's outline, so that a thin door is visible on a large floor
  });

  #canvas;
  #layout;
  #bounds;
  #observer;
  #frame = {};
  #view = { scale: 1, left: 0, top: 0 };
  #outlines = [];
  // The static floor is cached as an image, because a map has too many walls to draw in each frame.
  #backdrop = document.createElement("canvas");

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

  /** Stops following the canvas's size. */
  close() {
    this.#observer.disconnect();
  }

  draw(frame) {
    this.#frame = frame;
    const context = this.#canvas.getContext("2d");
    const pixelRatio = window.devicePixelRatio || 1;
    context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
    context.clearRect(0, 0, this.#canvas.width / pixelRatio, this.#canvas.height / pixelRatio);
    context.lineJoin = context.lineCap = "round";
    context.drawImage(this.#backdrop, 0, 0, this.#backdrop.width / pixelRatio, this.#backdrop.height / pixelRatio);
    for (const barrier of frame.barriers ?? []) this.#drawBarrier(context, barrier);
    if (frame.trail) this.#stroke(context, this.#path(frame.trail), this.#layout.ink, 1.5);
    if (frame.x) this.#drawRobots(context, frame);
    this.#drawLabels(context, frame);
    for (const barrier of frame.barriers ?? []) this.#drawBarrierName(context, barrier);
    if (frame.duty) this.#drawBadges(context, frame);
  }

  /** Returns a description of a robot in the frame last drawn, such as "busy, serving kitchen". */
  describe(robot) {
    const { region, state, duty } = this.#frame;
    const activity = ["serving", "travelling to", "halted in"][state[robot]];
    const name = this.#layout.regions[region[robot]]?.name;
    const dutyName = this.#layout.duties[duty[robot] - 1]?.name;
    const stateText = activity && name ? `${activity} ${name}` : "not counted";
    return dutyName ? `${dutyName}, ${stateText}` : stateText;
  }

  /** Returns the index of the robot under a mouse event, or -1. */
  robotAt(event) {
    const { x = [], y = [] } = this.#frame;
    let nearest = -1;
    let nearestDistance = this.#robotRadius() + SwarmFloor.#TUNING.pickTolerance;
    for (let robot = 0; robot < x.length; robot++) {
      const [u, v] = this.#project(x[robot], y[robot]);
      const distance = Math.hypot(u - event.offsetX, v - event.offsetY);
      if (distance < nearestDistance) {
        nearest = robot;
        nearestDistance = distance;
      }
    }
    return nearest;
  }

  /** Returns the index of the region under a mouse event, or -1. */
  regionAt(event) {
    const context = this.#canvas.getContext("2d");
    context.resetTransform();
    return this.#outlines.findIndex((path) => context.isPointInPath(path, event.offsetX, event.offsetY));
  }

  /** Scales and centres the floor in the canvas, and redraws everything. */
  #fit() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const { west, east, south, north } = this.#bounds;
    const pixelRatio = window.devicePixelRatio || 1;
    this.#canvas.width = Math.round(width * pixelRatio);
    this.#canvas.height = Math.round(height * pixelRatio);
    const inner = (length) => Math.max(length - 2 * SwarmFloor.#TUNING.margin, 1);
    const scale = Math.min(inner(width) / (east - west), inner(height) / (north - south));
    const left = (width - scale * (east + west)) / 2;
    this.#view = { scale, left, top: (height + scale * (north + south)) / 2 };
    this.#outlines = this.#layout.regions.map(({ outline }) => this.#path([...outline, outline[0]]));
    this.#backdrop.width = this.#canvas.width || 1;
    this.#backdrop.height = this.#canvas.height || 1;
    const context = this.#backdrop.getContext("2d");
    context.scale(pixelRatio, pixelRatio);
    this.#drawFloor(context);
    this.draw(this.#frame);
  }

  /** Converts floor coordinates to canvas coordinates. */
  #project(x, y) {
    const { scale, left, top } = this.#view;
    return [left + scale * x, top - scale * y];
  }

  /** Returns a robot's radius in px, which is to scale unless that would be too small to see. */
  #robotRadius() {
    return Math.max(this.#layout.robotRadius * this.#view.scale, SwarmFloor.#TUNING.minRobotRadius);
  }

  #path(points) {
    const path = new Path2D();
    for (const [x, y] of points) path.lineTo(...this.#project(x, y));
    return path;
  }

  #stroke(context, path, colour, width) {
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.stroke(path);
  }

  #fillRings(context, rings, colour) {
    const path = new Path2D();
    for (const ring of rings) path.addPath(this.#path([...ring, ring[0]]));
    context.fillStyle = colour;
    context.fill(path);
  }

  #drawFloor(context) {
    const { regions, links = [], walls, obstacles } = this.#layout;
    context.lineJoin = context.lineCap = "round";
    for (const ends of links) {
      this.#stroke(context, this.#path(ends.map((end) => regions[end].centre)), this.#layout.grey, 1.5);
    }
    this.#outlines.forEach((outline, region) => {
      context.fillStyle = regions[region].ground;
      context.fill(outline);
    });
    this.#fillRings(context, walls, this.#layout.wall);
    this.#outlines.forEach((outline, region) => {
      this.#stroke(context, outline, walls.length ? regions[region].colour : this.#layout.grey, 1);
    });
    this.#fillRings(context, obstacles, this.#layout.obstacle);
  }

  #drawBarrier(context, { outlines, colour, opacity, hatched, dashed }) {
    const { hatchSpacing, blockageWidth } = SwarmFloor.#TUNING;
    const shape = new Path2D();
    for (const ring of outlines) shape.addPath(this.#path([...ring, ring[0]]));
    context.save();
    context.fillStyle = colour;
    context.globalAlpha = opacity;
    context.fill(shape);
    context.globalAlpha = 1;
    context.lineCap = "butt";
    context.setLineDash(dashed ? [3, 3] : []);
    this.#stroke(context, shape, colour, hatched || dashed ? blockageWidth / 2 : blockageWidth);
    if (hatched) {
      const { clientWidth: width, clientHeight: height } = this.#canvas;
      const lines = new Path2D();
      for (let u = 0; u < width + height; u += hatchSpacing) {
        lines.moveTo(u, 0);
        lines.lineTo(u - height, height);
      }
      context.clip(shape);
      this.#stroke(context, lines, colour, 0.6);
    }
    context.restore();
  }

  /** Writes a closed area's name. `#drawLabels` has set the alignment and the white outline. */
  #drawBarrierName(context, { name, position, colour }) {
    const [u, v] = this.#project(...position);
    context.font = "600 12px system-ui, sans-serif";
    context.fillStyle = colour;
    context.strokeText(name, u, v);
    context.fillText(name, u, v);
  }

  #drawRobots(context, { x, y, yaw, region, state, selected }) {
    const radius = this.#robotRadius();
    // Robots are batched by colour and shape, because a fill or stroke per robot is far slower.
    const batches = new Map();
    const crosses = new Path2D();
    const headings = new Path2D();
    for (let robot = 0; robot < x.length; robot++) {
      if (Number.isNaN(x[robot])) continue;
      const [u, v] = this.#project(x[robot], y[robot]);
      const colour = this.#layout.regions[region?.[robot]]?.colour ?? this.#layout.grey;
      if (!batches.has(colour)) batches.set(colour, { discs: new Path2D(), rings: new Path2D() });
      const shape = batches.get(colour)[state?.[robot] === SwarmFloor.TRAVELLING ? "rings" : "discs"];
      shape.moveTo(u + radius, v);
      shape.arc(u, v, radius, 0, 2 * Math.PI);
      if (state?.[robot] === SwarmFloor.HALTED) {
        for (const side of [-radius, radius]) {
          crosses.moveTo(u - radius, v - side);
          crosses.lineTo(u + radius, v + side);
        }
      } else if (yaw && radius >= SwarmFloor.#TUNING.minRadiusForHeading) {
        headings.moveTo(u, v);
        headings.lineTo(u + radius * Math.cos(yaw[robot]), v - radius * Math.sin(yaw[robot]));
      }
    }
    for (const [colour, { discs, rings }] of batches) {
      context.fillStyle = colour;
      context.fill(discs);
      this.#stroke(context, discs, `${this.#layout.ink}80`, 0.6); // pale colours need an outline
      context.fillStyle = "#FFFFFF";
      context.fill(rings);
      this.#stroke(context, rings, colour, Math.max(1.7, radius / 3));
    }
    this.#stroke(context, headings, this.#layout.ink, 1.2);
    this.#stroke(context, crosses, this.#layout.ink, 1);
    if (selected >= 0) {
      const halo = new Path2D();
      halo.arc(...this.#project(x[selected], y[selected]), radius + 5, 0, 2 * Math.PI);
      this.#stroke(context, halo, this.#layout.ink, 2);
    }
  }

  #drawBadges(context, { x, y, duty }) {
    const radius = 6.5;
    const offset = 0.7 * this.#robotRadius() + 4;
    context.font = "700 9px system-ui, sans-serif";
    for (let robot = 0; robot < x.length; robot++) {
      const { badge, colour } = this.#layout.duties[duty[robot] - 1] ?? {};
      if (!badge || Number.isNaN(x[robot])) continue;
      const [u, v] = this.#project(x[robot], y[robot]);
      const disc = new Path2D();
      disc.arc(u + offset, v - offset, radius, 0, 2 * Math.PI);
      context.fillStyle = colour;
      context.fill(disc);
      context.fillStyle = "#FFFFFF";
      context.fillText(badge, u + offset, v - offset + 0.5);
    }
  }

  #drawLabels(context, { counts, target }) {
    context.textAlign = "center";
    context.textBaseline = "middle";
    context.strokeStyle = "#FFFFFFD9";
    context.fillStyle = this.#layout.ink;
    context.lineWidth = 5;
    this.#layout.regions.forEach(({ name, centre, radius }, region) => {
      const innerRadius = radius * this.#view.scale;
      const fontSize = Math.min(SwarmFloor.#TUNING.maxFontSize, 4 + innerRadius / 6);
      if (fontSize < SwarmFloor.#TUNING.minFontSize) return;
      const letters = [...name];
      const maxLetters = Math.max(4, Math.floor((3.4 * innerRadius) / fontSize));
      const lines = [letters.length > maxLetters ? `${letters.slice(0, maxLetters - 1).join("")}…` : name];
      if (counts) lines.push(target ? `${counts[region]} / ${target[region]}` : `${counts[region]}`);
      const [u, v] = this.#project(...centre);
      lines.forEach((line, row) => {
        context.font = `${row ? 400 : 600} ${fontSize}px system-ui, sans-serif`;
        const positionAndWidth = [u, v - innerRadius + fontSize * (1 + 1.2 * row), 1.9 * innerRadius];
        context.strokeText(line, ...positionAndWidth);
        context.fillText(line, ...positionAndWidth);
      });
    });
  }
}
