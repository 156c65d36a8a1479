/* The editor's state: the sketch and its history, the table, and the talk with views/editor.py. */
"use strict";

const HINTS = {
  select:
    "Click a shape, then drag it, a corner, or the middle of a side. Right-click a corner to remove it. " +
    "Drag anywhere else to pan, and scroll to zoom.",
  draw: "Drag a rectangle, or click each corner and then the first again. Escape cancels.",
};
const token = new URLSearchParams(location.search).get("token");
const $ = (id) => document.getElementById(id);

const state = { history: [], at: 0, saved: null, tool: null, chosen: null, edges: [], remarks: [], status: "" };
const sketch = () => state.history[state.at];
const unsaved = () => state.history.length > 0 && JSON.stringify(sketch()) !== state.saved;

const plan = new Plan($("plan"), {
  change(kind, index, polygon) {
    edit((next) => {
      if (index === undefined) {
        index = next[kind].length;
        next[kind].push({ polygon, origin: null, name: kind === "zones" ? freeName() : "", target: 0 });
      }
      next[kind][index].polygon = polygon;
      Object.assign(state, { tool: null, chosen: { kind, index } });
    });
  },
  choose(kind, index) {
    state.chosen = kind ? { kind, index } : null;
    render();
    $("rows").querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  },
});

async function ask(what, body = {}) {
  try {
    const response = await fetch(what, { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: "the editor does not answer; is swarm-tasks edit still running?" };
  }
}

const request = () => ({ base: state.base, disk: state.disk, sketch: sketch() });

function freeName() {
  const names = new Set(sketch().zones.map((zone) => zone.name));
  let number = names.size + 1;
  while (names.has(`zone_${number}`)) number++;
  return `zone_${number}`;
}

function edit(change) {
  const next = structuredClone(sketch());
  change(next);
  state.history.splice(state.at + 1, Infinity, next);
  go(state.at + 1);
}

function go(at) {
  if (!state.history[at]) return;
  const before = sketch();
  Object.assign(state, { at, status: "" });
  if (sketch().zones.length !== before.zones.length) state.edges = [];
  if (state.chosen && !sketch()[state.chosen.kind][state.chosen.index]) state.chosen = null;
  render();
  check();
}

/** One at a time, since a large map takes seconds: what changes meanwhile is checked next. */
async function check() {
  if (document.body.classList.contains("checking")) return;
  document.body.classList.add("checking");
  let checked, answer;
  while (checked !== sketch()) {
    checked = sketch();
    answer = await ask("check", request());
  }
  document.body.classList.remove("checking");
  state.edges = answer.edges ?? [];
  state.remarks = answer.error ? [["error", answer.error]] : answer.warnings.map((text) => ["warning", text]);
  render();
}

async function save() {
  document.activeElement?.blur(); // a name that is being typed counts
  if (state.saving || !unsaved()) return;
  state.saving = true;
  const saved = JSON.stringify(sketch());
  const answer = await ask("save", request());
  state.saving = false;
  Object.assign(state, answer.error ? { status: `Not saved: ${answer.error}` } : { saved, disk: answer.disk, status: "Saved" });
  render();
}

function remove() {
  const chosen = state.chosen;
  state.chosen = null;
  if (chosen) edit((next) => next[chosen.kind].splice(chosen.index, 1));
}

function use(tool) {
  state.tool = tool;
  plan.cancel();
  render();
}

function addRow() {
  const row = $("row").content.firstElementChild.cloneNode(true);
  const index = $("rows").children.length;
  const [name, target] = row.querySelectorAll("input");
  name.addEventListener("change", () => edit((next) => (next.zones[index].name = name.value)));
  target.addEventListener("change", () =>
    edit((next) => (next.zones[index].target = Math.max(Math.round(Number(target.value)) || 0, 0))),
  );
  row.addEventListener("focusin", () => {
    state.chosen = { kind: "zones", index };
    render();
  });
  $("rows").append(row);
}

function renderTable() {
  const [{ zones }, rows] = [sketch(), $("rows")];
  while (rows.children.length > zones.length) rows.lastChild.remove();
  while (rows.children.length < zones.length) addRow();
  zones.forEach((zone, index) => {
    const row = rows.children[index];
    row.classList.toggle("chosen", state.chosen?.kind === "zones" && state.chosen.index === index);
    row.querySelector(".swatch").style.background = state.colours[index % state.colours.length];
    for (const key of ["name", "target"]) {
      const input = row.querySelector(`.${key}`);
      const typing = input === document.activeElement && input.dataset.at === String(state.at);
      if (!typing) input.value = zone[key];
      input.dataset.at = state.at;
    }
  });
  $("robots").textContent = zones.reduce((sum, zone) => sum + zone.target, 0);
}

function render() {
  const places = state.remarks.flatMap(([, text]) =>
    [...text.matchAll(/(?:passage at|around|itself at) \((-?[\d.]+), (-?[\d.]+)\)/g)].map(([, x, y]) => [+x, +y]),
  );
  plan.show({ sketch: sketch(), chosen: state.chosen, tool: state.tool, edges: state.edges, places, colours: state.colours });
  renderTable();
  $("remarks").replaceChildren(
    ...state.remarks.map(([className, textContent]) => Object.assign(document.createElement("li"), { className, textContent })),
  );
  for (const tool of ["select", "zones", "obstacles"]) $(tool).setAttribute("aria-pressed", (state.tool ?? "select") === tool);
  $("delete").disabled = !state.chosen;
  $("undo").disabled = state.at === 0;
  $("redo").disabled = state.at === state.history.length - 1;
  $("save").disabled = false;
  $("status").textContent = state.status || (unsaved() ? "Unsaved changes" : "");
  $("hint").textContent = HINTS[state.tool ? "draw" : "select"];
}

function press(event) {
  const [key, command] = [event.key.toLowerCase(), event.ctrlKey || event.metaKey];
  if (command && key === "s") save();
  else if (event.target instanceof HTMLInputElement) return;
  else if (command && (key === "y" || key === "z")) go(state.at + (key === "y" || event.shiftKey ? 1 : -1));
  else if (key === "delete" || key === "backspace") remove();
  else if (key === "escape") use(null);
  else if (key === "enter" && state.tool) plan.finish();
  else return;
  event.preventDefault();
}

async function start() {
  const answer = await ask("open");
  if (answer.error) {
    $("file").textContent = answer.error;
    return;
  }
  document.title = $("file").textContent = answer.file;
  const { base, colours } = answer;
  Object.assign(state, { base, disk: base, colours, history: [answer.sketch], saved: JSON.stringify(answer.sketch) });
  const actions = {
    select: () => use(null),
    zones: () => use("zones"),
    obstacles: () => use("obstacles"),
    delete: remove,
    undo: () => go(state.at - 1),
    redo: () => go(state.at + 1),
    fit: () => plan.fit(),
    save,
  };
  for (const [id, action] of Object.entries(actions)) $(id).addEventListener("click", action);
  $("plan").addEventListener("pointerdown", () => document.activeElement?.blur(), true);
  addEventListener("keydown", press);
  addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
  plan.setGround(answer.ground);
  render();
  plan.fit();
  check();
}

start();
