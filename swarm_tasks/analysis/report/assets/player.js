/* The report's replay: play, scrub, and follow a robot. analysis/replay.py packs its data. */
"use strict";

(() => {
  const part = (id) => document.getElementById(id);
  const data = JSON.parse(part("replay-data").textContent);
  const unpack = (key, Kind) => {
    const text = atob(data[key]);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return new Kind(bytes.buffer);
  };
  const places = unpack("places", Uint16Array);
  const turns = unpack("turns", Uint8Array);
  const regions = unpack("regions", Int16Array);
  const standing = unpack("states", Uint8Array);
  const [states, duties] = [standing.map((byte) => byte % 4), standing.map((byte) => byte >> 2)];
  const counts = unpack("counts", Uint32Array);
  const target = unpack("target", Uint32Array);
  const robots = data.robots.length;
  const seated = new Set(data.seated);

  const [canvas, scrub, play, speed, follow] = ["floor", "scrub", "play", "speed", "follow"].map(part);
  const floor = new SwarmFloor(canvas, data.layout);
  canvas.style.aspectRatio = floor.aspect;
  let time = 0;
  let playing = null; // while it plays: the request for the next picture

  const row = (array, frame) => {
    const width = array.length / data.frames;
    return array.subarray(frame * width, (frame + 1) * width);
  };
  const place = (frame, robot, axis) => {
    const value = places[2 * (frame * robots + robot) + axis];
    return value === 0xffff ? NaN : data.corner[axis] + value * data.unit;
  };
  const exactFrame = () => (data.duration ? time / data.duration : 0) * (data.frames - 1);

  function show() {
    const frame = Math.floor(exactFrame());
    const next = Math.min(frame + 1, data.frames - 1);
    const between = (axis) =>
      Float32Array.from(data.robots, (_, robot) => {
        const from = place(frame, robot, axis);
        return from + ((exactFrame() - frame) * (place(next, robot, axis) - from) || 0);
      });
    const [x, y] = [between(0), between(1)];
    const selected = Number(follow.value);
    const trail = [];
    if (selected >= 0) {
      for (let k = 0; k <= frame; k++) trail.push([place(k, selected, 0), place(k, selected, 1)]);
      trail.push([x[selected], y[selected]]);
    }
    floor.draw({
      x,
      y,
      yaw: Float32Array.from(row(turns, frame), (turn, robot) =>
        seated.has(robot) ? NaN : (2 * Math.PI * turn) / 255,
      ),
      region: row(regions, frame),
      state: row(states, frame),
      duty: row(duties, frame),
      counts: row(counts, frame),
      target: row(target, frame),
      selected,
      trail,
    });
    scrub.value = data.duration ? time / data.duration : 0;
    part("clock").textContent = `${time.toFixed(1)} s`;
    scrub.setAttribute("aria-valuetext", part("clock").textContent);
    part("followed").textContent = selected >= 0 ? describe(selected) : "";
  }

  function describe(robot) {
    const frame = Math.floor(exactFrame());
    const [region, state, duty] = [regions, states, duties].map((array) => row(array, frame)[robot]);
    return `${data.robots[robot]}: ${floor.describe(region, state, duty)}`;
  }

  function seek(to) {
    time = Math.min(Math.max(to, 0), data.duration);
    show();
  }

  function pause() {
    cancelAnimationFrame(playing);
    playing = null;
    play.textContent = "Play";
  }

  function start() {
    if (time >= data.duration) seek(0);
    let before = null;
    const step = (now) => {
      seek(time + ((now - (before ?? now)) / 1000) * Number(speed.value));
      before = now;
      if (time >= data.duration) pause();
      else playing = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    playing = requestAnimationFrame(step);
  }

  data.robots.forEach((name, robot) => follow.add(new Option(name, robot)));
  // The slowest speed at which the run takes half a minute at most.
  const speeds = [...speed.options].map((option) => Number(option.value));
  speed.value = speeds.find((factor) => data.duration / factor <= 30) ?? speeds.at(-1);

  play.addEventListener("click", () => (playing === null ? start() : pause()));
  scrub.addEventListener("input", () => seek(Number(scrub.value) * data.duration));
  follow.addEventListener("change", show);
  canvas.addEventListener("click", (event) => {
    follow.value = floor.robotAt(event);
    show();
  });
  canvas.addEventListener("mousemove", (event) => {
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    const of = (array) => row(array, Math.floor(exactFrame()))[region];
    const name = data.layout.regions[region]?.name;
    canvas.title = robot >= 0 ? describe(robot) : name ? `${name}: ${of(counts)} / ${of(target)}` : "";
  });
  for (const button of document.querySelectorAll("[data-time]")) {
    button.addEventListener("click", () => {
      pause();
      seek(Number(button.dataset.time));
      canvas.scrollIntoView({ block: "center" });
    });
  }
  show();
})();
