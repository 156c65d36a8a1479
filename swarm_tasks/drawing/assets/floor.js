/* Draws a floor and its robots on a canvas. It has no dependencies. Names from a scenario are
 * only drawn as text, so they cannot inject markup.
 *
 *   const floor = new SwarmFloor(canvas, layout);
 *   floor.draw(frame);  // may be called at every screen refresh
 *   floor.close();      // before another SwarmFloor uses the canvas
 *   legend.replaceChildren(...SwarmFloor.kindLegend(layout.kinds));
 *
 * The canvas needs a CSS width and height. The floor is scaled to fit, also after a resize.
 *
 * In this file, x and y are floor coordinates in m, with y pointing up. u and v are canvas
 * coordinates in CSS px.
 */
"use strict";

/** @typedef {[number, number]} FloorPoint */

/** The result of `Layout.to_dict` in drawing/layout.py. Lengths are in m.
 * @typedef {object} FloorLayout
 * @property {FloorRegion[]} regions
 * @property {FloorPoint[][]} walls rings around the parts of a map that are not free
 * @property {FloorPoint[][]} obstacles
 * @property {[number, number][]} [links] the regions to join with a line, if outlines do not show adjacency
 * @property {number} robotRadius the radius of every robot, or in a mixed fleet that of the narrowest kind
 * @property {FloorKind[]} [kinds] the kinds of a mixed fleet
 * @property {{name: string, badge: string, colour: string}[]} duties
 * @property {string} ink the colour of text
 * @property {string} grey the colour of secondary lines
 * @property {string} wall
 * @property {string} obstacle
 */

/** @typedef {object} FloorRegion
 * @property {string} name
 * @property {string} colour the colour of its robots
 * @property {string} ground the colour of its fill
 * @property {FloorPoint[]} outline
 * @property {FloorPoint} centre the centre of a circle inside the outline
 * @property {number} radius the radius of that circle
 */

/** @typedef {object} FloorKind
 * @property {string} name
 * @property {string[]} traits
 * @property {number} radius
 * @property {string} mark the name of its shape, from drawing/kind_marks.py
 * @property {FloorPoint[]} outline that shape, for a robot of radius 1 at the origin
 */

/** A closed area or a blockage, as `Barrier` in drawing/barriers.py describes it.
 * @typedef {object} FloorBarrier
 * @property {FloorPoint[][]} outlines
 * @property {string} name
 * @property {FloorPoint} position
 * @property {string} colour
 * @property {number} opacity
 * @property {boolean} hatched
 * @property {boolean} dashed
 */

/** What to draw on the floor. The first seven keys hold a value for each robot.
 * @typedef {object} FloorFrame
 * @property {ArrayLike<number>} [x] A robot at NaN is not drawn.
 * @property {ArrayLike<number>} [y]
 * @property {ArrayLike<number>} [yaw] the heading in rad, or NaN. It is shown if the robots are large enough.
 * @property {ArrayLike<number>} [region] the region in which the robot counts, or -1. It sets the colour.
 * @property {ArrayLike<number>} [state] SwarmFloor.SERVING (filled), TRAVELLING (hollow) or HALTED (crossed)
 * @property {ArrayLike<number>} [kind] an index into the layout's kinds, or -1. It sets the size and the shape.
 * @property {ArrayLike<number>} [duty] 0 for none, or 1 + an index into the layout's duties. It sets the badge.
 * @property {ArrayLike<number>} [counts] each region's head count, which its label shows
 * @property {ArrayLike<number>} [target] each region's target, which its label shows
 * @property {number} [selected] the index of a robot to highlight
 * @property {number[][]} [trail] the [x, y] of a path to draw under the robots
 * @property {number[][]} [draft] the [x, y] of the corners of a shape that the user is drawing
 * @property {FloorBarrier[]} [barriers]
 */

/** The part of the floor that is shown: the point in the canvas's middle, and a magnification that is 1 when the
 * whole floor fits.
 * @typedef {{x: number, y: number, zoom: number}} FloorCamera
 */

// biome-ignore lint/correctness/noUnusedVariables: the page's other scripts use this global class.
class SwarmFloor {
  static SERVING = 0;
  static TRAVELLING = 1;
  static HALTED = 2;

  /** Sizes are in px. */
  static #TUNING = Object.freeze({
    margin: 8, // around the floor, so that robots at its edge are not clipped
    minRobotRadius: 2.6, // a smaller robot would be hard to see
    minMarkRadius: 5.5, // in a mixed fleet, smaller shapes could not be told apart
    minRadiusForBody: 9, // a circle around a smaller mark would blur its shape
    maxRobotRadius: 60, // zooming in ends here, since a closer look shows nothing more
    minRadiusForHeading: 5, // a heading line would hide a smaller robot's colour
    pickTolerance: 6, // beyond a robot's edge, so that small robots are easy to click
    minFontSize: 7, // a smaller label is unreadable, and is left out
    maxFontSize: 14, // a larger label would hide robots
    badgeRadius: 6.5, // enough for one bold letter
    hatchSpacing: 9, // between the lines across a closed area; closer lines would hide robots
    blockageWidth: 3, // of a blockage's outline, so that a thin door is visible on a large floor
    maxSprites: 4000, // the number of cached images, which grows with every count that a label shows
  });

  #canvas;
  #context;
  #layout;
  #bounds = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  #observer = new ResizeObserver(() => this.#resize());
  /** @type {FloorFrame} */
  #frame = {};
  #camera = { x: 0, y: 0, zoom: 1 };
  #view = { width: 0, height: 0, pixelRatio: 1, scale: 1, left: 0, top: 0 };
  // Copying an image is many times quicker than filling a path without a GPU. So the floor with its barriers is
  // cached as one image, and each look of a robot and each label as a sprite.
  #backdrop = document.createElement("canvas");
  /** @type {FloorBarrier[] | null} the barriers in the backdrop, or null if the backdrop is out of date */
  #backdropBarriers = null;
  /** @type {Map<string, HTMLCanvasElement>} */
  #sprites = new Map();

  /** @param {HTMLCanvasElement} canvas @param {FloorLayout} layout */
  constructor(canvas, layout) {
    this.#canvas = canvas;
    this.#context = SwarmFloor.#contextOf(canvas, { alpha: false });
    this.#layout = layout;
    const bounds = this.#bounds;
    for (const [x, y] of [...layout.regions.flatMap((region) => region.outline), ...layout.walls.flat()]) {
      bounds.west = Math.min(bounds.west, x);
      bounds.east = Math.max(bounds.east, x);
      bounds.south = Math.min(bounds.south, y);
      bounds.north = Math.max(bounds.north, y);
    }
    this.#resize();
    this.#observer.observe(canvas);
  }

  /** Returns an icon of a kind's mark, as high as the text around it and in its colour.
   * @param {Pick<FloorKind, "mark" | "outline">} kind */
  static kindIcon({ mark, outline }) {
    const [icon, shape] = ["svg", "polygon"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
    shape.setAttribute("points", outline.map(([x, y]) => `${x},${-y}`).join(" "));
    const attributes = { class: "kind-icon", viewBox: "-1.1 -1.1 2.2 2.2", role: "img", "aria-label": mark };
    for (const [name, value] of Object.entries(attributes)) icon.setAttribute(name, value);
    icon.append(shape);
    return icon;
  }

  /** Returns an element for each kind, with its mark, its name and its traits.
   * @param {Omit<FloorKind, "radius">[]} kinds */
  static kindLegend(kinds = []) {
    return kinds.map((kind) => {
      const entry = document.createElement("span");
      entry.className = "kind-entry";
      entry.append(SwarmFloor.kindIcon(kind), kind.name, kind.traits.length ? ` (${kind.traits.join(", ")})` : "");
      return entry;
    });
  }

  /** The floor's width over its height, for sizing the canvas. */
  get aspect() {
    const { west, east, south, north } = this.#bounds;
    return (east - west) / (north - south);
  }

  /** @returns {FloorCamera} */
  get camera() {
    return { ...this.#camera };
  }

  /** Moves the camera, but not so far that the floor leaves the canvas. The next `draw` shows the result. */
  set camera({ x, y, zoom }) {
    const { west, east, south, north } = this.#bounds;
    const { margin, maxRobotRadius } = SwarmFloor.#TUNING;
    const { width, height, scale: previousScale } = this.#view;
    const [innerWidth, innerHeight] = [width, height].map((length) => Math.max(length - 2 * margin, 1));
    const fittedScale = Math.min(innerWidth / (east - west), innerHeight / (north - south));
    zoom = Math.max(Math.min(zoom, maxRobotRadius / (this.#layout.robotRadius * fittedScale)), 1);
    const scale = zoom * fittedScale;
    /** @type {(middle: number, low: number, high: number, reach: number) => number} */
    const keepInView = (middle, low, high, reach) =>
      2 * reach >= high - low ? (low + high) / 2 : Math.min(Math.max(middle, low + reach), high - reach);
    x = keepInView(x, west, east, innerWidth / 2 / scale);
    y = keepInView(y, south, north, innerHeight / 2 / scale);
    this.#camera = { x, y, zoom };
    Object.assign(this.#view, { scale, left: width / 2 - scale * x, top: height / 2 + scale * y });
    this.#backdropBarriers = null;
    if (scale !== previousScale) this.#sprites.clear();
  }

  /** The current magnification, in px per m. */
  get scale() {
    return this.#view.scale;
  }

  /** Converts floor coordinates to canvas coordinates.
   * @param {number} x @param {number} y @returns {[number, number]} */
  project(x, y) {
    const { scale, left, top } = this.#view;
    return [left + scale * x, top - scale * y];
  }

  /** Converts canvas coordinates to floor coordinates.
   * @param {number} u @param {number} v @returns {FloorPoint} */
  unproject(u, v) {
    const { scale, left, top } = this.#view;
    return [(u - left) / scale, (top - v) / scale];
  }

  /** Stops following the canvas's size. */
  close() {
    this.#observer.disconnect();
  }

  /** @param {FloorFrame} frame */
  draw(frame) {
    this.#frame = frame;
    const { barriers = [], trail, draft } = frame;
    const cached = this.#backdropBarriers;
    if (cached?.length !== barriers.length || barriers.some((barrier, index) => barrier !== cached[index])) {
      this.#drawBackdrop(barriers);
    }
    const context = this.#context;
    const { width, height, pixelRatio } = this.#view;
    if (!width || !height) return;
    context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
    context.lineJoin = context.lineCap = "round";
    context.drawImage(this.#backdrop, 0, 0, this.#backdrop.width / pixelRatio, this.#backdrop.height / pixelRatio);
    if (trail?.length) this.#stroke(context, this.#path(trail), this.#layout.ink, 1.5);
    this.#drawRobots(frame);
    this.#drawLabels(frame);
    for (const { name, position, colour } of barriers) {
      if (name) this.#drawText(name, ...this.project(...position), { size: 12, weight: 600, colour });
    }
    this.#drawBadges(frame);
    if (draft?.length) this.#drawDraft(draft);
  }

  /** Returns a description of a robot in the frame last drawn, such as "busy, serving kitchen". In a mixed fleet
   * it begins with the robot's kind.
   * @param {number} robot */
  describe(robot) {
    const { region = [], state = [], duty = [] } = this.#frame;
    const name = this.#layout.regions[region[robot]]?.name;
    const place = this.placeOf(robot);
    let text = place ? `not counted, ${place}` : "not counted";
    if (name !== undefined && state[robot] === SwarmFloor.HALTED) {
      // A robot counts in the region that it is bound for, which need not be the one where it stands.
      const arrived = place === `in ${name}`;
      text = place ? `halted ${place}${arrived ? "" : `, bound for ${name}`}` : `halted, counted in ${name}`;
    } else if (name !== undefined) {
      text = `${state[robot] === SwarmFloor.TRAVELLING ? "travelling to" : "serving"} ${name}`;
    }
    const dutyName = this.#layout.duties[duty[robot] - 1]?.name;
    const kindName = this.#layout.kinds?.length ? (this.#kindOf(robot)?.name ?? "unknown kind") : "";
    return [kindName, dutyName, text].filter(Boolean).join(", ");
  }

  /** Returns where a robot in the frame last drawn is: "in hall", "at (4.0, 1.5)" if it is in no region, or "" if
   * its position is unknown.
   * @param {number} robot */
  placeOf(robot) {
    const [x, y] = [this.#frame.x?.[robot] ?? NaN, this.#frame.y?.[robot] ?? NaN];
    if (Number.isNaN(x)) return "";
    const region = this.#layout.regions[this.#regionContaining(x, y)];
    return region ? `in ${region.name}` : `at (${x.toFixed(1)}, ${y.toFixed(1)})`;
  }

  /** Returns the index of the robot under a mouse event, or -1.
   * @param {{offsetX: number, offsetY: number}} event */
  robotAt(event) {
    const { x = [], y = [] } = this.#frame;
    let nearest = -1;
    /** @type {number} */
    let nearestDistance = SwarmFloor.#TUNING.pickTolerance;
    for (let robot = 0; robot < x.length; robot++) {
      const [u, v] = this.project(x[robot], y[robot]);
      const distance = Math.hypot(u - event.offsetX, v - event.offsetY) - this.#robotRadius(robot);
      if (distance < nearestDistance) {
        nearest = robot;
        nearestDistance = distance;
      }
    }
    return nearest;
  }

  /** Returns the index of the region under a mouse event, or -1.
   * @param {{offsetX: number, offsetY: number}} event */
  regionAt(event) {
    return this.#regionContaining(...this.unproject(event.offsetX, event.offsetY));
  }

  /** Returns the index of the region whose outline a ray from the point crosses an odd number of times, or -1.
   * @param {number} x @param {number} y */
  #regionContaining(x, y) {
    return this.#layout.regions.findIndex(({ outline }) => {
      let inside = false;
      let [x0, y0] = outline[outline.length - 1];
      for (const [x1, y1] of outline) {
        if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
        [x0, y0] = [x1, y1];
      }
      return inside;
    });
  }

  /** @param {HTMLCanvasElement} canvas @param {CanvasRenderingContext2DSettings} [settings] */
  static #contextOf(canvas, settings) {
    const context = canvas.getContext("2d", settings);
    if (!context) throw new Error("this browser cannot draw on a canvas");
    return context;
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const pixelRatio = window.devicePixelRatio || 1;
    Object.assign(this.#view, { width, height, pixelRatio });
    this.#canvas.width = this.#backdrop.width = Math.round(width * pixelRatio) || 1;
    this.#canvas.height = this.#backdrop.height = Math.round(height * pixelRatio) || 1;
    this.#sprites.clear();
    this.camera = this.#camera;
    this.draw(this.#frame);
  }

  /** Returns the kind of a robot in the frame last drawn, if the layout has that kind.
   * @param {number} robot */
  #kindOf(robot) {
    return this.#layout.kinds?.[this.#frame.kind?.[robot] ?? -1];
  }

  /** Returns a robot's radius in px, which is to scale unless that would be too small to see. A robot of unknown
   * kind has the radius of the widest kind.
   * @param {number} robot */
  #robotRadius(robot) {
    const { kinds, robotRadius } = this.#layout;
    const { minRobotRadius, minMarkRadius } = SwarmFloor.#TUNING;
    if (!kinds?.length) return Math.max(robotRadius * this.#view.scale, minRobotRadius);
    const radius = this.#kindOf(robot)?.radius ?? Math.max(...kinds.map((kind) => kind.radius));
    return Math.max(radius * this.#view.scale, minMarkRadius);
  }

  /** @param {number[][]} points */
  #path(points) {
    const path = new Path2D();
    for (const [x, y] of points) path.lineTo(...this.project(x, y));
    return path;
  }

  /** @param {number[][][]} rings */
  #shape(rings) {
    const shape = new Path2D();
    for (const ring of rings) shape.addPath(this.#path([...ring, ring[0]]));
    return shape;
  }

  /** @param {number} u @param {number} v @param {number} radius */
  #circle(u, v, radius) {
    const circle = new Path2D();
    circle.arc(u, v, radius, 0, 2 * Math.PI);
    return circle;
  }

  /** @param {CanvasRenderingContext2D} context @param {Path2D} path @param {string} colour @param {number} width */
  #stroke(context, path, colour, width) {
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.stroke(path);
  }

  /** @param {CanvasRenderingContext2D} context @param {Path2D} path @param {string} colour */
  #fill(context, path, colour) {
    context.fillStyle = colour;
    context.fill(path);
  }

  /** Draws the sprite `key` around (u, v), unless it is off the canvas. The first time, `paint` draws the sprite
   * around the origin of a context, within the given width and height.
   * @param {string} key @param {number} u @param {number} v @param {number} width @param {number} height
   * @param {(context: CanvasRenderingContext2D) => void} paint */
  #drawSprite(key, u, v, width, height, paint) {
    const view = this.#view;
    if (!(u > -width && u < view.width + width && v > -height && v < view.height + height)) return;
    const { pixelRatio } = view;
    let sprite = this.#sprites.get(key);
    if (!sprite) {
      if (this.#sprites.size >= SwarmFloor.#TUNING.maxSprites) this.#sprites.clear();
      sprite = document.createElement("canvas");
      sprite.width = 2 * Math.ceil((width * pixelRatio) / 2);
      sprite.height = 2 * Math.ceil((height * pixelRatio) / 2);
      const context = SwarmFloor.#contextOf(sprite);
      context.setTransform(pixelRatio, 0, 0, pixelRatio, sprite.width / 2, sprite.height / 2);
      context.lineJoin = context.lineCap = "round";
      context.textAlign = "center";
      context.textBaseline = "middle";
      paint(context);
      this.#sprites.set(key, sprite);
    }
    // On whole pixels of the screen, the sprite stays sharp and is copied without resampling.
    const left = (Math.round(u * pixelRatio) - sprite.width / 2) / pixelRatio;
    const top = (Math.round(v * pixelRatio) - sprite.height / 2) / pixelRatio;
    this.#context.drawImage(sprite, left, top, sprite.width / pixelRatio, sprite.height / pixelRatio);
  }

  /** @param {FloorBarrier[]} barriers */
  #drawBackdrop(barriers) {
    const { regions, links = [], walls, obstacles, grey } = this.#layout;
    const { width, height, pixelRatio } = this.#view;
    const context = SwarmFloor.#contextOf(this.#backdrop, { alpha: false });
    context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
    context.fillStyle = "#FFFFFF";
    context.fillRect(0, 0, width + 1, height + 1);
    context.lineJoin = context.lineCap = "round";
    for (const ends of links) this.#stroke(context, this.#path(ends.map((end) => regions[end].centre)), grey, 1.5);
    const shapes = regions.map((region) => ({ ...region, path: this.#shape([region.outline]) }));
    for (const { path, ground } of shapes) this.#fill(context, path, ground);
    this.#fill(context, this.#shape(walls), this.#layout.wall);
    for (const { path, colour } of shapes) this.#stroke(context, path, walls.length ? colour : grey, 1);
    this.#fill(context, this.#shape(obstacles), this.#layout.obstacle);
    for (const barrier of barriers) this.#drawBarrier(context, barrier);
    this.#backdropBarriers = barriers;
  }

  /** @param {CanvasRenderingContext2D} context @param {FloorBarrier} barrier */
  #drawBarrier(context, { outlines, colour, opacity, hatched, dashed }) {
    const { hatchSpacing, blockageWidth } = SwarmFloor.#TUNING;
    const shape = this.#shape(outlines);
    context.save();
    context.globalAlpha = opacity;
    this.#fill(context, shape, colour);
    context.globalAlpha = 1;
    context.lineCap = "butt";
    context.setLineDash(dashed ? [3, 3] : []);
    this.#stroke(context, shape, colour, hatched || dashed ? blockageWidth / 2 : blockageWidth);
    if (hatched) {
      const { width, height } = this.#view;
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

  /** @param {number[][]} corners */
  #drawDraft(corners) {
    const context = this.#context;
    const { ink } = this.#layout;
    const shape = this.#shape([corners]);
    this.#fill(context, shape, `${ink}30`);
    this.#stroke(context, shape, ink, 1.5);
    for (const [x, y] of corners) this.#fill(context, this.#circle(...this.project(x, y), 3.5), ink);
  }

  /** @param {FloorFrame} frame */
  #drawRobots({ x = [], y = [], yaw = [], region = [], state = [], selected = -1 }) {
    const { regions, grey, ink } = this.#layout;
    const headings = new Path2D();
    for (let robot = 0; robot < x.length; robot++) {
      const [u, v] = this.project(x[robot], y[robot]);
      const colour = regions[region[robot]]?.colour ?? grey;
      const [kind, radius] = [this.#kindOf(robot), this.#robotRadius(robot)];
      const size = 2.4 * radius + 2; // a hollow robot's line reaches beyond the radius
      const paint = (/** @type {CanvasRenderingContext2D} */ context) =>
        this.#paintRobot(context, radius, colour, state[robot], kind);
      this.#drawSprite(`${colour}${state[robot]} ${kind?.name ?? ""}`, u, v, size, size, paint);
      if (radius >= SwarmFloor.#TUNING.minRadiusForHeading && state[robot] !== SwarmFloor.HALTED) {
        headings.moveTo(u, v);
        headings.lineTo(u + radius * Math.cos(yaw[robot]), v - radius * Math.sin(yaw[robot]));
      }
    }
    this.#stroke(this.#context, headings, ink, 1);
    if (selected >= 0) {
      const ring = this.#circle(...this.project(x[selected], y[selected]), this.#robotRadius(selected) + 5);
      this.#stroke(this.#context, ring, ink, 2);
    }
  }

  /** @param {CanvasRenderingContext2D} context @param {number} radius @param {string} colour @param {number} state
   * @param {FloorKind | undefined} kind */
  #paintRobot(context, radius, colour, state, kind) {
    const { ink, kinds } = this.#layout;
    let shape = this.#circle(0, 0, radius);
    if (kind) {
      // A mark is smaller than the body, whose true size matters in a door.
      if (radius >= SwarmFloor.#TUNING.minRadiusForBody) this.#stroke(context, shape, `${ink}50`, 0.6);
      shape = new Path2D();
      for (const [x, y] of kind.outline) shape.lineTo(radius * x, -radius * y);
      shape.closePath();
    } else if (kinds?.length) {
      // A robot of unknown kind has a dotted outline, so that it is not taken for the kind whose mark is a disc.
      context.setLineDash([0.5, 3]);
      this.#stroke(context, shape, ink, 1.5);
      context.setLineDash([]);
      shape = this.#circle(0, 0, radius / 2);
    }
    if (state === SwarmFloor.TRAVELLING) {
      this.#fill(context, shape, "#FFFFFF");
      // A line as thick as a disc's would fill the narrow parts of a mark.
      this.#stroke(context, shape, colour, kind ? Math.max(1.3, radius / 6) : Math.max(1.7, radius / 3));
      return;
    }
    this.#fill(context, shape, colour);
    this.#stroke(context, shape, `${ink}80`, 0.6); // pale colours need an outline
    if (state === SwarmFloor.HALTED) {
      const cross = new Path2D();
      // A cross would hide a small mark, so it lies behind the mark and reaches further out.
      const reach = kind ? 1.15 * radius : radius;
      if (kind) context.globalCompositeOperation = "destination-over";
      for (const side of [-reach, reach]) {
        cross.moveTo(-reach, -side);
        cross.lineTo(reach, side);
      }
      this.#stroke(context, cross, ink, 1);
    }
  }

  /** @param {FloorFrame} frame */
  #drawBadges({ x = [], y = [], duty = [] }) {
    const radius = SwarmFloor.#TUNING.badgeRadius;
    for (let robot = 0; robot < duty.length; robot++) {
      if (!duty[robot]) continue;
      const offset = 0.7 * this.#robotRadius(robot) + (this.#kindOf(robot) ? 5 : 4); // a mark may have a corner there
      const { badge, colour } = this.#layout.duties[duty[robot] - 1];
      const [u, v] = this.project(x[robot], y[robot]);
      this.#drawSprite(`badge ${badge}`, u + offset, v - offset, 2 * radius + 2, 2 * radius + 2, (context) => {
        this.#fill(context, this.#circle(0, 0, radius), colour);
        context.font = "700 9px system-ui, sans-serif";
        context.fillStyle = "#FFFFFF";
        context.fillText(badge, 0, 0.5);
      });
    }
  }

  /** @param {FloorFrame} frame */
  #drawLabels({ counts, target }) {
    const colour = this.#layout.ink;
    this.#layout.regions.forEach(({ name, centre, radius }, region) => {
      const innerRadius = radius * this.#view.scale;
      const size = Math.min(SwarmFloor.#TUNING.maxFontSize, 4 + innerRadius / 6);
      if (size < SwarmFloor.#TUNING.minFontSize) return;
      const letters = [...name];
      const maxLetters = Math.max(4, Math.floor((3.4 * innerRadius) / size));
      const lines = [letters.length > maxLetters ? `${letters.slice(0, maxLetters - 1).join("")}…` : name];
      if (counts) lines.push(target ? `${counts[region]} / ${target[region]}` : `${counts[region]}`);
      const [u, v] = this.project(...centre);
      lines.forEach((line, row) => {
        const style = { size, weight: row ? 400 : 600, colour, maxWidth: 1.9 * innerRadius };
        this.#drawText(line, u, v - innerRadius + size * (1 + 1.2 * row), style);
      });
    });
  }

  /** Draws a line of text around (u, v), with a white outline that keeps it readable over robots.
   * @param {string} text @param {number} u @param {number} v
   * @param {{size: number, weight: number, colour: string, maxWidth?: number}} style */
  #drawText(text, u, v, { size, weight, colour, maxWidth = Infinity }) {
    const outline = 5;
    const width = Math.min(maxWidth, size * text.length); // few letters are wider than the font's size
    const key = `${weight} ${size} ${colour} ${width} ${text}`;
    this.#drawSprite(key, u, v, width + outline, 1.4 * size + outline, (context) => {
      context.font = `${weight} ${size}px system-ui, sans-serif`;
      context.strokeStyle = "#FFFFFFD9";
      context.lineWidth = outline;
      context.strokeText(text, 0, 0, width);
      context.fillStyle = colour;
      context.fillText(text, 0, 0, width);
    });
  }
}
