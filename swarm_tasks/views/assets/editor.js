/* The editor's controller: it holds the sketch and its undo history, fills in the side panel, and
 * sends requests to views/editor.py. plan.js draws the sketch and describes its format. */
"use strict";

const HINTS = {
  select:
    "Click a shape to select it. Then drag the shape, a corner, or the middle of a side. " +
    "Right-click a corner to remove it. Drag anywhere else to pan, and scroll to zoom.",
  draw: "Drag to draw a rectangle, or click each corner and then the first corner again. Press Escape to cancel.",
};
/** Matches the positions in the server's errors and warnings, which are circled on the floor. */
const PROBLEM_POSITION = /(?:passage at|around|itself at) \((-?[\d.]+), (-?[\d.]+)\)/g;

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

const state = {
  history: [], // every version of the sketch, for undo and redo
  historyIndex: 0, // the index of the current version
  savedJson: null, // the sketch as it was last opened or saved
  isSaving: false,
  baseDigest: null, // the digest of the file when this page opened it
  diskDigest: null, // the digest of the file when this page last opened or saved it
  tool: null, // "zones" or "obstacles" while drawing, or null while selecting
  selection: null, // {kind, index} of the selected shape
  colours: [],
  edges: [], // [source, destination] pairs of zone indices, from the last check
  remarks: [], // ["error" or "warning", text] pairs, from the last check
  status: "", // the outcome of the last save
};
const sketch = () => state.history[state.historyIndex];
const hasUnsavedChanges = () => state.history.length > 0 && JSON.stringify(sketch()) !== state.savedJson;

const plan = new FloorPlan(byId("plan"), {
  onChange(kind, index, polygon) {
    edit((next) => {
      if (index === undefined) {
        index = next[kind].length;
        next[kind].push({ polygon, origin: null, name: kind === "zones" ? unusedZoneName() : "", target: 0 });
      }
      next[kind][index].polygon = polygon;
      state.tool = null;
      state.selection = { kind, index };
    });
  },
  onSelect(kind, index) {
    state.selection = kind ? { kind, index } : null;
    render();
    byId("rows").querySelector(".selected")?.scrollIntoView({ block: "nearest" });
  },
});

/** Posts JSON to the server and returns the response, which is {error} after any failure. */
async function post(route, body = {}) {
  try {
    const response = await fetch(route, { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: "the editor's server does not respond; is swarm-tasks edit still running?" };
  }
}

const sketchRequest = () => ({ base: state.baseDigest, disk: state.diskDigest, sketch: sketch() });

function unusedZoneName() {
  const names = new Set(sketch().zones.map((zone) => zone.name));
  let number = names.size + 1;
  while (names.has(`zone_${number}`)) number++;
  return `zone_${number}`;
}

/** Applies `change` to a copy of the sketch, which becomes the newest version in the history. */
function edit(change) {
  const next = structuredClone(sketch());
  change(next);
  state.history.splice(state.historyIndex + 1, Infinity, next);
  showVersion(state.historyIndex + 1);
}

/** Makes a version in the history the current sketch, if that version exists. */
function showVersion(historyIndex) {
  if (!state.history[historyIndex]) return;
  const previous = sketch();
  state.historyIndex = historyIndex;
  state.status = "";
  if (sketch().zones.length !== previous.zones.length) state.edges = []; // their indices are stale
  if (state.selection && !sketch()[state.selection.kind][state.selection.index]) state.selection = null;
  render();
  check();
}

const undo = () => showVersion(state.historyIndex - 1);
const redo = () => showVersion(state.historyIndex + 1);

/** Asks the server for the sketch's edges and problems.
 *
 * Only one check runs at a time, because a large map takes seconds. If the sketch changes during a
 * check, the latest version is checked next. */
async function check() {
  if (document.body.classList.contains("checking")) return;
  document.body.classList.add("checking");
  let checkedSketch, response;
  while (checkedSketch !== sketch()) {
    checkedSketch = sketch();
    response = await post("check", sketchRequest());
  }
  document.body.classList.remove("checking");
  state.edges = response.edges ?? [];
  state.remarks = response.error ? [["error", response.error]] : response.warnings.map((text) => ["warning", text]);
  render();
}

async function save() {
  document.activeElement?.blur(); // commits a value that is still being typed
  if (state.isSaving || !hasUnsavedChanges()) return;
  state.isSaving = true;
  const json = JSON.stringify(sketch());
  const response = await post("save", sketchRequest());
  state.isSaving = false;
  if (response.error) {
    state.status = `Not saved: ${response.error}`;
  } else {
    state.savedJson = json;
    state.diskDigest = response.disk;
    state.status = "Saved";
  }
  render();
}

function deleteSelection() {
  const selection = state.selection;
  state.selection = null;
  if (selection) edit((next) => next[selection.kind].splice(selection.index, 1));
}

function setTool(tool) {
  state.tool = tool;
  plan.cancel();
  render();
}

function addRow() {
  const row = byId("row").content.firstElementChild.cloneNode(true);
  const index = byId("rows").children.length;
  const [name, target] = row.querySelectorAll("input");
  name.addEventListener("change", () => edit((next) => (next.zones[index].name = name.value)));
  target.addEventListener("change", () =>
    edit((next) => (next.zones[index].target = Math.max(Math.round(Number(target.value)) || 0, 0))),
  );
  row.addEventListener("focusin", () => {
    state.selection = { kind: "zones", index };
    render();
  });
  byId("rows").append(row);
}

function renderTable() {
  const { zones } = sketch();
  const rows = byId("rows");
  while (rows.children.length > zones.length) rows.lastChild.remove();
  while (rows.children.length < zones.length) addRow();
  zones.forEach((zone, index) => {
    const row = rows.children[index];
    row.classList.toggle("selected", state.selection?.kind === "zones" && state.selection.index === index);
    row.querySelector(".swatch").style.background = state.colours[index % state.colours.length];
    for (const key of ["name", "target"]) {
      const input = row.querySelector(`.${key}`);
      // A focused input keeps what the user is typing, unless the sketch has changed meanwhile.
      const isTyping = input === document.activeElement && input.dataset.version === String(state.historyIndex);
      if (!isTyping) input.value = zone[key];
      input.dataset.version = state.historyIndex;
    }
  });
  byId("robots").textContent = zones.reduce((sum, zone) => sum + zone.target, 0);
}

function render() {
  const { selection, tool, edges, colours, remarks } = state;
  const problems = remarks.flatMap(([, text]) =>
    [...text.matchAll(PROBLEM_POSITION)].map(([, x, y]) => [Number(x), Number(y)]),
  );
  plan.show({ sketch: sketch(), selection, tool, edges, problems, colours });
  renderTable();
  byId("remarks").replaceChildren(
    ...remarks.map(([className, textContent]) => Object.assign(document.createElement("li"), { className, textContent })),
  );
  for (const id of ["select", "zones", "obstacles"]) byId(id).setAttribute("aria-pressed", (tool ?? "select") === id);
  byId("delete").disabled = !selection;
  byId("undo").disabled = state.historyIndex === 0;
  byId("redo").disabled = state.historyIndex === state.history.length - 1;
  byId("save").disabled = false;
  byId("status").textContent = state.status || (hasUnsavedChanges() ? "Unsaved changes" : "");
  byId("hint").textContent = HINTS[tool ? "draw" : "select"];
}

function onKeyDown(event) {
  const key = event.key.toLowerCase();
  const hasModifier = event.ctrlKey || event.metaKey;
  if (hasModifier && key === "s") save();
  else if (event.target instanceof HTMLInputElement) return;
  else if (hasModifier && (key === "y" || (key === "z" && event.shiftKey))) redo();
  else if (hasModifier && key === "z") undo();
  else if (key === "delete" || key === "backspace") deleteSelection();
  else if (key === "escape") setTool(null);
  else if (key === "enter" && state.tool) plan.finishDraft();
  else return;
  event.preventDefault();
}

async function start() {
  const response = await post("open");
  if (response.error) {
    byId("file").textContent = response.error;
    return;
  }
  document.title = byId("file").textContent = response.file;
  state.baseDigest = state.diskDigest = response.base;
  state.colours = response.colours;
  state.history = [response.sketch];
  state.savedJson = JSON.stringify(response.sketch);
  const buttonActions = {
    select: () => setTool(null),
    zones: () => setTool("zones"),
    obstacles: () => setTool("obstacles"),
    delete: deleteSelection,
    undo,
    redo,
    fit: () => plan.fit(),
    save,
  };
  for (const [id, action] of Object.entries(buttonActions)) byId(id).addEventListener("click", action);
  byId("plan").addEventListener("pointerdown", () => document.activeElement?.blur(), true);
  addEventListener("keydown", onKeyDown);
  addEventListener("beforeunload", (event) => hasUnsavedChanges() && event.preventDefault());
  plan.setGround(response.ground);
  render();
  plan.fit();
  check();
}

start();
