/* The player of the report's replay: it plays, seeks, and follows a robot.
 * `player_data` in analysis/report/replay.py encodes its data.
 *
 * The frames are not evenly spaced, because each listed event has a frame of its own. A frame's
 * states and counts hold until the next frame, and the positions are interpolated. */
"use strict";

(() => {
  /**
   * @typedef {object} ReplayData The arrays are in base64, and hold all frames one after another.
   * @property {FloorLayout} layout
   * @property {string[]} robots
   * @property {number[]} without_poses
   * @property {(FloorBarrier & {start: number, end: number | null})[]} barriers
   * @property {number} duration
   * @property {number} frames
   * @property {[number, number]} corner
   * @property {number} unit
   * @property {string} milliseconds
   * @property {string} stopped
   * @property {string} positions
   * @property {string} yaws
   * @property {string} regions
   * @property {string} kinds It is empty if the scenario has no kinds.
   * @property {string} states
   * @property {string} counts
   * @property {string} target
   */

  const NO_POSITION = 0xffff;
  const YAW_STEPS = 255; // in a full turn
  const STATE_COUNT = 4; // one byte holds state + STATE_COUNT * duty
  const MAX_PLAYBACK_SECONDS = 30; // at the initial speed

  /**
   * Returns the page's element with this id, which must be of this type.
   * @template {HTMLElement} T
   * @param {string} id
   * @param {new () => T} type
   */
  function byId(id, type) {
    const element = document.getElementById(id);
    if (!(element instanceof type)) throw new Error(`the report has no element ${id}`);
    return element;
  }

  /** @param {string} base64 */
  function decode(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return bytes.buffer;
  }

  /** @type {ReplayData} */
  const data = JSON.parse(byId("replay-data", HTMLScriptElement).text);
  const frameTimes = Float64Array.from(new Uint32Array(decode(data.milliseconds)), (ms) => ms / 1000);
  const stopped = new Uint8Array(decode(data.stopped));
  const positions = new Uint16Array(decode(data.positions));
  const yaws = new Uint8Array(decode(data.yaws));
  const regions = new Int16Array(decode(data.regions));
  const kinds = new Int8Array(decode(data.kinds));
  const statesAndDuties = new Uint8Array(decode(data.states));
  const states = statesAndDuties.map((byte) => byte % STATE_COUNT);
  const duties = statesAndDuties.map((byte) => Math.floor(byte / STATE_COUNT));
  const counts = new Uint32Array(decode(data.counts));
  const target = new Uint32Array(decode(data.target));
  const robotCount = data.robots.length;
  const regionCount = data.layout.regions.length;
  const withoutPoses = new Set(data.without_poses);

  const canvas = byId("floor", HTMLCanvasElement);
  const scrub = byId("scrub", HTMLInputElement);
  const clock = byId("clock", HTMLOutputElement);
  const play = byId("play", HTMLButtonElement);
  const speed = byId("speed", HTMLSelectElement);
  const follow = byId("follow", HTMLSelectElement);
  const floor = new SwarmFloor(canvas, data.layout);
  canvas.style.aspectRatio = String(floor.aspect);
  let time = 0; // in s from the run's start
  let frame = 0; // the last frame at or before `time`
  /** @type {number | null} The id of the pending animation frame, or null while paused. */
  let animationRequest = null;

  /**
   * Returns the current frame's values from an array that holds all frames.
   * @template T
   * @param {{length: number, subarray: (begin: number, end: number) => T}} array
   */
  function frameValues(array) {
    const width = array.length / data.frames;
    return array.subarray(frame * width, (frame + 1) * width);
  }

  /**
   * Returns a robot's x (axis 0) or y (axis 1) in m, or NaN while the robot is absent.
   * @param {number} atFrame
   * @param {number} robot
   * @param {0 | 1} axis
   */
  function coordinate(atFrame, robot, axis) {
    const value = positions[2 * (atFrame * robotCount + robot) + axis];
    return value === NO_POSITION ? NaN : data.corner[axis] + value * data.unit;
  }

  /**
   * Returns each robot's x or y at the current time.
   * @param {0 | 1} axis
   */
  function interpolate(axis) {
    const next = Math.min(frame + 1, data.frames - 1);
    const fraction = (time - frameTimes[frame]) / (frameTimes[next] - frameTimes[frame]);
    return Float32Array.from(data.robots, (_, robot) => {
      const from = coordinate(frame, robot, axis);
      // If there is no next frame, or the robot is absent in it, the step is NaN, and the robot stays put.
      return from + (fraction * (coordinate(next, robot, axis) - from) || 0);
    });
  }

  /**
   * Returns a time as the rest of the report writes it. Python rounds 2.25 down, and `toFixed` up.
   * @param {number} seconds
   */
  function formatTime(seconds) {
    return `${(seconds % 1 === 0.25 ? seconds - 0.05 : seconds).toFixed(1)} s`;
  }

  function draw() {
    const [x, y] = [interpolate(0), interpolate(1)];
    const selected = Number(follow.value);
    /** @type {[number, number][]} */
    const trail = [];
    if (selected >= 0) {
      for (let k = 0; k <= frame; k++) trail.push([coordinate(k, selected, 0), coordinate(k, selected, 1)]);
      trail.push([x[selected], y[selected]]);
    }
    floor.draw({
      x,
      y,
      yaw: Float32Array.from(frameValues(yaws), (yaw, robot) =>
        withoutPoses.has(robot) ? NaN : (2 * Math.PI * yaw) / YAW_STEPS,
      ),
      region: frameValues(regions),
      kind: frameValues(kinds),
      state: frameValues(states),
      duty: frameValues(duties),
      counts: frameValues(counts),
      target: frameValues(target),
      selected,
      trail,
      barriers: data.barriers.filter(({ start, end }) => start <= time && time < (end ?? Infinity)),
    });
    scrub.value = String(data.duration ? time / data.duration : 0);
    clock.textContent = formatTime(time);
    scrub.setAttribute("aria-valuetext", formatTime(time));
    byId("stopped", HTMLElement).hidden = !stopped[frame];
    byId("followed", HTMLElement).textContent = selected >= 0 ? describe(selected) : "";
  }

  /** @param {number} robot */
  function describe(robot) {
    const name = data.robots[robot];
    if (withoutPoses.has(robot) && frameValues(states)[robot] === SwarmFloor.HALTED) {
      // Such a robot is drawn in its chosen region, which it may not have reached.
      const duty = data.layout.duties[frameValues(duties)[robot] - 1]?.name;
      const kind = data.layout.kinds?.[frameValues(kinds)[robot]]?.name;
      return `${name}: ${[kind, duty, "halted, at a position that was not recorded"].filter(Boolean).join(", ")}`;
    }
    return `${name}: ${floor.describe(robot)}`;
  }

  /** @param {number} newTime */
  function seek(newTime) {
    time = Math.min(Math.max(newTime, 0), data.duration);
    frame = frameTimes.findLastIndex((frameTime) => frameTime <= time);
    draw();
  }

  /**
   * Seeks to the last moment at which the clock reads as it does at `newTime`, so that the picture
   * includes every event that is listed with that reading.
   * @param {number} newTime
   */
  function seekByClock(newTime) {
    const reading = formatTime(newTime);
    seek(Math.max(newTime, frameTimes.findLast((frameTime) => formatTime(frameTime) === reading) ?? 0));
  }

  function pause() {
    if (animationRequest === null) return;
    cancelAnimationFrame(animationRequest);
    animationRequest = null;
    play.textContent = "Play";
    seekByClock(time);
  }

  function start() {
    if (time >= data.duration) seek(0);
    /** @type {number | null} */
    let previous = null;
    /** @param {number} now */
    const step = (now) => {
      seek(time + ((now - (previous ?? now)) / 1000) * Number(speed.value));
      previous = now;
      if (time >= data.duration) pause();
      else animationRequest = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    animationRequest = requestAnimationFrame(step);
  }

  /** @param {MouseEvent} event */
  function tooltip(event) {
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    if (robot >= 0) return describe(robot);
    if (region < 0) return "";
    const at = frame * regionCount + region;
    const unit = kinds.length ? " places filled" : "";
    return `${data.layout.regions[region].name}: ${counts[at]} / ${target[at]}${unit}`;
  }

  for (const [robot, name] of data.robots.entries()) follow.add(new Option(name, String(robot)));
  document.getElementById("kind-legend")?.replaceChildren(...SwarmFloor.kindLegend(data.layout.kinds));
  // Begin with the slowest speed that plays the whole run within the limit.
  const speeds = [...speed.options].map((option) => Number(option.value));
  speed.value = String(speeds.find((factor) => data.duration / factor <= MAX_PLAYBACK_SECONDS) ?? speeds.at(-1));

  play.addEventListener("click", () => (animationRequest === null ? start() : pause()));
  scrub.addEventListener("input", () => {
    const position = scrub.value;
    seekByClock(Number(position) * data.duration);
    scrub.value = position; // or a small step back with the arrow keys would be undone
  });
  follow.addEventListener("change", draw);
  canvas.addEventListener("click", (event) => {
    follow.value = String(floor.robotAt(event));
    draw();
  });
  canvas.addEventListener("mousemove", (event) => {
    canvas.title = tooltip(event);
  });
  for (const button of document.querySelectorAll("[data-time]")) {
    button.addEventListener("click", () => {
      pause();
      seek(Number(button.getAttribute("data-time")));
      canvas.scrollIntoView({ block: "center" });
    });
  }
  draw();
})();
