/* The live view: draws the events that views/live.py sends. It sends nothing to the swarm. */
"use strict";

(() => {
  const TUNING = Object.freeze({
    // The time to animate to a new frame, in ms. It slightly exceeds the time between two frames,
    // so that the robots do not stutter.
    animationTime: 120,
    // The most earlier positions in the followed robot's trail, which bounds the time to draw it.
    trailLength: 600,
  });

  const byId = (id) => document.getElementById(id);
  const canvas = byId("floor");
  let layout, floor, frame;
  let rows = []; // the table's cells for each region
  let names = [];
  let barriers = []; // the closed areas and the blockages
  let shownPoses = null; // the interpolated poses on the screen
  let animation = null; // the poses on the screen when the latest frame arrived, and the time then
  let paintRequested = false;
  let followedName = null;
  let trail = [];
  let gaugeMaximum = 1; // the count that fills a gauge

  /** Sets an element's text only if it differs, which preserves the user's text selection. */
  function setText(element, text) {
    if (element.textContent !== `${text}`) element.textContent = text;
  }

  function setHeadline(headline, isHealthy) {
    setText(byId("headline"), headline);
    document.querySelector("header").classList.toggle("missed", !isHealthy);
  }

  function onLayout(newLayout) {
    layout = newLayout;
    byId("swarm").hidden = false;
    document.title = `${layout.name} · swarm_tasks`;
    floor?.close();
    floor = new SwarmFloor(canvas, layout);
    canvas.style.aspectRatio = floor.aspect;
    rows = layout.regions.map(({ name, colour }) => {
      const row = byId("row").content.firstElementChild.cloneNode(true);
      const cells = Object.fromEntries(
        ["swatch", "name", "count", "target", "bar", "mark"].map((key) => [key, row.querySelector(`.${key}`)]),
      );
      cells.name.textContent = name;
      cells.swatch.style.background = cells.bar.style.background = colour;
      return { row, ...cells };
    });
    byId("regions").replaceChildren(...rows.map(({ row }) => row));
    frame = null;
    shownPoses = null;
    trail = [];
    gaugeMaximum = 1;
  }

  function onBarriers(newBarriers) {
    barriers = newBarriers;
    byId("barrier-key").hidden = !barriers.length;
    requestPaint();
  }

  function onNames(newNames) {
    names = newNames;
    shownPoses = null; // the robots' indices have changed, so the old poses do not match
  }

  function onFrame(newFrame) {
    frame = newFrame;
    for (const key of ["x", "y", "yaw"]) frame[key] = frame[key].map((value) => value ?? NaN);
    animation = { from: shownPoses ?? frame, startTime: performance.now() };
    const robot = names.indexOf(followedName);
    if (robot >= 0 && shownPoses) {
      trail = [...trail.slice(-TUNING.trailLength), [shownPoses.x[robot], shownPoses.y[robot]]];
    }
    updateTable();
    updateHeader();
    updateRemarks();
    requestPaint();
  }

  function requestPaint() {
    if (!paintRequested) requestAnimationFrame(paint);
    paintRequested = true;
  }

  const wrapAngle = (angle) => angle - 2 * Math.PI * Math.round(angle / (2 * Math.PI));

  function paint() {
    paintRequested = false;
    if (!frame) return;
    const remaining = Math.max(1 - (performance.now() - animation.startTime) / TUNING.animationTime, 0);
    // If a robot's earlier pose is unknown, the offset is NaN, and the robot jumps to its new pose.
    const interpolate = (key, wrap = (difference) => difference) =>
      frame[key].map((to, robot) => to + (remaining * wrap(animation.from[key][robot] - to) || 0));
    shownPoses = { x: interpolate("x"), y: interpolate("y"), yaw: interpolate("yaw", wrapAngle) };
    const selected = names.indexOf(followedName);
    floor.draw({ ...frame, ...shownPoses, selected, trail, barriers });
    setText(byId("followed"), selected >= 0 ? describe(selected) : "Click a robot to follow it.");
    if (remaining > 0) requestPaint();
  }

  function updateTable() {
    const { counts, target } = frame;
    gaugeMaximum = Math.max(gaugeMaximum, ...counts, ...target);
    rows.forEach((cells, region) => {
      setText(cells.count, counts[region]);
      setText(cells.target, target[region]);
      cells.bar.style.width = `${(100 * counts[region]) / gaugeMaximum}%`;
      cells.mark.style.left = `${(100 * target[region]) / gaugeMaximum}%`;
    });
  }

  function updateHeader() {
    const { counts, target, state: states } = frame;
    // Charging and withdrawn robots take no part in reaching the target, so they are left out.
    const isExcluded = (robot) => ["charging", "withdrawn"].includes(layout.duties[frame.duty[robot] - 1]?.name);
    const countInState = (wanted) => states.filter((state, robot) => state === wanted && !isExcluded(robot)).length;
    const travelling = countInState(SwarmFloor.TRAVELLING);
    const halted = countInState(SwarmFloor.HALTED);
    const misplaced = counts.reduce((sum, count, region) => sum + Math.max(count - target[region], 0), 0);
    if (!states.length) setHeadline("Waiting for robots", false);
    else if (!frame.enabled) setHeadline("Standing by: not enabled", false);
    else if (frame.unreachable) setHeadline(`Cut off: ${frame.unreachable}`, false);
    else if (frame.on_target) setHeadline("On target", !halted);
    else if (!misplaced && travelling) setHeadline("The last robots are on their way", !halted);
    else setHeadline("Spreading", !halted);
    const robots = `${states.length} robot${states.length === 1 ? "" : "s"}`;
    const totals = `${misplaced} misplaced, ${travelling} travelling, ${halted} halted`;
    setText(byId("facts"), `${layout.name}, ${frame.law} law. ${robots}: ${totals}.`);
  }

  function updateRemarks() {
    const list = byId("remarks");
    while (list.children.length > frame.remarks.length) list.lastChild.remove();
    while (list.children.length < frame.remarks.length) list.append(document.createElement("li"));
    frame.remarks.forEach((text, index) => setText(list.children[index], text));
  }

  function describe(robot) {
    return `${names[robot]}: ${floor.describe(robot)}`;
  }

  canvas.addEventListener("click", (event) => {
    followedName = names[floor.robotAt(event)];
    trail = [];
    requestPaint();
  });
  canvas.addEventListener("mousemove", (event) => {
    if (!frame) return;
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    const label = region < 0 ? "" : `${layout.regions[region].name}: ${frame.counts[region]} / ${frame.target[region]}`;
    canvas.title = robot >= 0 ? describe(robot) : label;
  });

  const events = new EventSource("events");
  const subscribe = (name, callback) => events.addEventListener(name, ({ data }) => callback(JSON.parse(data)));
  subscribe("layout", onLayout);
  subscribe("barriers", onBarriers);
  subscribe("names", onNames);
  subscribe("frame", onFrame);
  events.addEventListener("open", () => {
    document.body.classList.remove("disconnected");
    byId("swarm").hidden = true;
    setHeadline("Waiting for the policy", false);
    setText(byId("facts"), "");
  });
  events.addEventListener("error", () => {
    document.body.classList.add("disconnected");
    setHeadline("Disconnected: showing the last state received", false);
  });
})();
