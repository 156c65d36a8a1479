/* The live view: draws the events of views/live.py. It only ever listens. */
"use strict";

(() => {
  const part = (id) => document.getElementById(id);
  const GLIDE = 120; // ms: a little longer than the wait between two frames
  const TRAIL = 600; // places that the followed robot leaves behind

  const canvas = part("floor");
  let layout, floor, frame;
  let rows = [];
  let names = [];
  let shown = null; // the poses on the screen
  let glide = null; // where the robots were when the frame came, and when that was
  let painting = false;
  let followed = null;
  let trail = [];
  let widest = 1; // the count that fills a gauge

  function write(element, text) {
    if (element.textContent !== `${text}`) element.textContent = text;
  }

  function announce(headline, good) {
    write(part("headline"), headline);
    document.querySelector("header").classList.toggle("missed", !good);
  }

  function adopt(next) {
    layout = next;
    part("swarm").hidden = false;
    document.title = `${layout.name} · swarm_tasks`;
    floor?.close();
    floor = new SwarmFloor(canvas, layout);
    canvas.style.aspectRatio = floor.aspect;
    rows = layout.regions.map(({ name, colour }) => {
      const row = part("row").content.firstElementChild.cloneNode(true);
      const cells = Object.fromEntries(
        ["swatch", "name", "count", "target", "bar", "mark"].map((key) => [key, row.querySelector(`.${key}`)]),
      );
      cells.name.textContent = name;
      cells.swatch.style.background = cells.bar.style.background = colour;
      return { row, ...cells };
    });
    part("regions").replaceChildren(...rows.map(({ row }) => row));
    [frame, shown, trail, widest] = [null, null, [], 1];
  }

  function hear(next) {
    frame = next;
    for (const key of ["x", "y", "yaw"]) frame[key] = frame[key].map((value) => value ?? NaN);
    glide = { from: shown ?? frame, began: performance.now() };
    const robot = names.indexOf(followed);
    if (robot >= 0 && shown) trail = [...trail.slice(-TRAIL), [shown.x[robot], shown.y[robot]]];
    tabulate();
    repaint();
  }

  function repaint() {
    if (!painting) requestAnimationFrame(paint);
    painting = true;
  }

  function paint() {
    painting = false;
    if (!frame) return;
    const left = Math.max(1 - (performance.now() - glide.began) / GLIDE, 0);
    const between = (key, gap = (way) => way) =>
      frame[key].map((to, robot) => to + (left * gap(glide.from[key][robot] - to) || 0));
    const turn = (way) => way - 2 * Math.PI * Math.round(way / (2 * Math.PI));
    shown = { x: between("x"), y: between("y"), yaw: between("yaw", turn) };
    const selected = names.indexOf(followed);
    floor.draw({ ...frame, ...shown, selected, trail });
    write(part("followed"), selected >= 0 ? describe(selected) : "Click a robot to follow it.");
    if (left > 0) repaint();
  }

  function tabulate() {
    const { counts, target, state, remarks } = frame;
    widest = Math.max(widest, ...counts, ...target);
    rows.forEach((cells, region) => {
      write(cells.count, counts[region]);
      write(cells.target, target[region]);
      cells.bar.style.width = `${(100 * counts[region]) / widest}%`;
      cells.mark.style.left = `${(100 * target[region]) / widest}%`;
    });
    // One that is charging or withdrawn is no part of the swarm's way to its target.
    const onLeave = (robot) => ["charging", "withdrawn"].includes(layout.duties[frame.duty[robot] - 1]?.name);
    const among = (wanted) => state.filter((value, robot) => value === wanted && !onLeave(robot)).length;
    const [travelling, halted] = [among(SwarmFloor.TRAVELLING), among(SwarmFloor.HALTED)];
    const misplaced = counts.reduce((sum, count, region) => sum + Math.max(count - target[region], 0), 0);
    if (!state.length) announce("Waiting for robots", false);
    else if (!frame.enabled) announce("Standing by: not enabled", false);
    else if (frame.on_target) announce("On target", !halted);
    else announce(!misplaced && travelling ? "The last robots are on their way" : "Spreading", !halted);
    const figures = `${misplaced} misplaced, ${travelling} travelling, ${halted} halted`;
    write(part("facts"), `${layout.name}, ${frame.law} law. ${state.length} robot${state.length === 1 ? "" : "s"}: ${figures}.`);
    const list = part("remarks");
    while (list.children.length > remarks.length) list.lastChild.remove();
    remarks.forEach((text, k) => write(list.children[k] ?? list.appendChild(document.createElement("li")), text));
  }

  function describe(robot) {
    return `${names[robot]}: ${floor.describe(frame.region[robot], frame.state[robot], frame.duty[robot])}`;
  }

  canvas.addEventListener("click", (event) => {
    [followed, trail] = [names[floor.robotAt(event)], []];
    repaint();
  });
  canvas.addEventListener("mousemove", (event) => {
    if (!frame) return;
    const [robot, region] = [floor.robotAt(event), floor.regionAt(event)];
    const label = region < 0 ? "" : `${layout.regions[region].name}: ${frame.counts[region]} / ${frame.target[region]}`;
    canvas.title = robot >= 0 ? describe(robot) : label;
  });

  const events = new EventSource("events");
  const on = (name, handle) => events.addEventListener(name, ({ data }) => handle(JSON.parse(data)));
  on("layout", adopt);
  on("names", (next) => ([names, shown] = [next, null]));
  on("frame", hear);
  events.addEventListener("open", () => {
    document.body.classList.remove("gone");
    part("swarm").hidden = true;
    announce("Waiting for the policy", false);
    write(part("facts"), "");
  });
  events.addEventListener("error", () => {
    document.body.classList.add("gone");
    announce("Disconnected: this is the last picture", false);
  });
})();
