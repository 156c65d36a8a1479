/* The player of the report's replay: it plays, seeks, and follows a robot.
 * `player_data` in analysis/report/replay.py encodes its data. */
"use strict";

(() => {
  const NO_POSITION = 0xffff;
  const YAW_STEPS = 255; // in a full turn
  const STATE_COUNT = 4; // one byte holds state + STATE_COUNT * duty
  const MAX_PLAYBACK_SECONDS = 30; // at the initial speed

  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("replay-data").textContent);
  /** Returns the base64 text under `key` as a typed array. */
  const decode = (key, ArrayType) => {
    const text = atob(data[key]);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return new ArrayType(bytes.buffer);
  };
  const positions = decode("positions", Uint16Array);
  const yaws = decode("yaws", Uint8Array);
  const regions = decode("regions", Int16Array);
  const statesAndDuties = decode("states", Uint8Array);
  const states = statesAndDuties.map((byte) => byte % STATE_COUNT);
  const duties = statesAndDuties.map((byte) => Math.floor(byte / STATE_COUNT));
  const counts = decode("counts", Uint32Array);
  const target = decode("target", Uint32Array);
  const robotCount = data.robots.length;
  const withoutPoses = new Set(data.without_poses);

  const [canvas, scrub, play, speed, follow] = ["floor", "scrub", "play", "speed", "follow"].map(byId);
  const floor = new SwarmFloor(canvas, data.layout);
  canvas.style.aspectRatio = floor.aspect;
  let time = 0;
  let animationRequest = null; // the id of the pending animation frame, or null while paused

  /** Returns one frame's values from an array that holds all frames. */
  const frameValues = (array, frame) => {
    const width = array.length / data.frames;
    return array.subarray(frame * width, (frame + 1) * width);
  };
  /** Returns a robot's x (axis 0) or y (axis 1) in m, or NaN while the robot is absent. */
  const coordinate = (frame, robot, axis) => {
    const value = positions[2 * (frame * robotCount + robot) + axis];
    return value === NO_POSITION ? NaN : data.corner[axis] + value * data.unit;
  };
  const fractionalFrame = () => (data.duration ? time / data.duration : 0) * (data.frames - 1);

  function draw() {
    const frame = Math.floor(fractionalFrame());
    const next = Math.min(frame + 1, data.frames - 1);
    const interpolate = (axis) =>
      Float32Array.from(data.robots, (_, robot) => {
        const from = coordinate(frame, robot, axis);
        // If the robot is absent in the next frame, the step is NaN, and the robot stays put.
        return from + ((fractionalFrame() - frame) * (coordinate(next, robot, axis) - from) || 0);
      });
    const [x, y] = [interpolate(0), interpolate(1)];
    const selected = Number(follow.value);
    const trail = [];
    if (selected >= 0) {
      for (let k = 0; k <= frame; k++) trail.push([coordinate(k, selected, 0), coordinate(k, selected, 1)]);
      trail.push([x[selected], y[selected]]);
    }
    floor.draw({
      x,
      y,
      yaw: Float32Array.from(frameValues(yaws, frame), (yaw, robot) =>
        withoutPoses.has(robot) ? NaN : (2 * Math.PI * yaw) / YAW_STEPS,
      ),
      region: frameValues(regions, frame),
      state: frameValues(states, frame),
      duty: frameValues(duties, frame),
      counts: frameValues(counts, frame),
      target: frameValues(target, frame),
      selected,
      trail,
      barriers: data.barriers.filter(({ start, end }) => start <= time && time < (end ?? Infinity)),
    });
    scrub.value = data.duration ? time / data.duration : 0;
    byId("clock").textContent = `${time.toFixed(1)} s`;
    scrub.setAttribute("aria-valuetext", byId("clock").textContent);
    byId("followed").textContent = selected >= 0 ? describe(selected) : "";
  }

  function describe(robot) {
    return `${data.robots[robot]}: ${floor.describe(robot)}`;
  }

  function seek(newTime) {
    time = Math.min(Math.max(newTime, 0), data.duration);
    draw();
  }

  function pause() {
    cancelAnimationFrame(animationRequest);
    animationRequest = null;
    play.textContent = "Play";
  }

  function start() {
    if (time >= data.duration) seek(0);
    let previous = null;
    const step = (now) => {
      seek(time + ((now - (previous ?? now)) / 1000) * Number(speed.value));
      previous = now;
      if (time >= data.duration) pause();
      else animationRequest = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    animationRequest = requestAnimationFrame(step);
  }

  data.robots.forEach((name, robot) => follow.add(new Option(name, robot)));
  // Begin with the slowest speed that plays the whole run within the limit.
  const speeds = [...speed.options].map((option) => Number(option.value));
  speed.value = speeds.find((factor) => data.duration / factor <= MAX_PLAYBACK_SECONDS) ?? speeds.at(-1);

  play.addEventListener("click", () => (animationRequest === null ? start() : pause()));
  scrub.addEventListener("input", () => seek(Number(scrub.value) * data.duration));
  follow.addEventListener("change", draw);
  canvas.addEventListener("click", (event) => {
    follow.value = floor.robotAt(event);
    draw();
  });
  canvas.addEventListener("mousemove", (event) => {
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    const inRegion = (array) => frameValues(array, Math.floor(fractionalFrame()))[region];
    const name = data.layout.regions[region]?.name;
    if (robot >= 0) canvas.title = describe(robot);
    else canvas.title = name ? `${name}: ${inRegion(counts)} / ${inRegion(target)}` : "";
  });
  for (const button of document.querySelectorAll("[data-time]")) {
    button.addEventListener("click", () => {
      pause();
      seek(Number(button.dataset.time));
      canvas.scrollIntoView({ block: "center" });
    });
  }
  draw();
})();
