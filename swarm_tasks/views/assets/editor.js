/* The editor's page: it joins the plan, the side panel and the messages to the session, and handles buttons and keys. */

import { DraftKeeper } from "./editor_drafts.js";
import { Form } from "./editor_form.js";
import { confirmConsequences, Messages } from "./editor_messages.js";
import { Session } from "./editor_session.js";
import { newShape, removeShape, unusedName } from "./editor_version.js";
import { byId, find, post, setText } from "./page.js";
import { FloorPlan } from "./plan.js";
import { PlanGestures } from "./plan_gestures.js";

/** @import {Drawing, DraftRecord} from "./editor_drafts.js" */
/** @import {KindMark} from "./editor_kinds.js" */
/** @import {Opened, Remark} from "./editor_session.js" */
/** @import {Kind, Point, Selection, Version} from "./editor_version.js" */

/** @type {Drawing} */
const NOT_DRAWING = { tool: null, corners: [] };

class EditorPage {
  #session;
  #drafts;
  #plan;
  #gestures;
  #form;
  #messages;
  /** @type {Selection | null} */
  #selection = null;
  #drawing = NOT_DRAWING;
  /** @type {Version | null} The version that has come back from a draft. */
  #restored = null;

  /** @param {Opened & {colours: string[], marks: KindMark[], laws: string[], store: string, drafts: DraftRecord[]}} opened */
  constructor(opened) {
    this.#plan = new FloorPlan(byId("plan"), opened.colours, opened.marks);
    this.#plan.setGround(opened.ground);
    this.#session = new Session(opened, {
      onChange: () => this.#render(),
      onOpen: (ground) => this.#plan.setGround(ground),
      confirm: confirmConsequences,
    });
    this.#gestures = new PlanGestures(this.#plan, {
      onSelect: (selection) => this.#select(selection),
      onReshape: (polygon) => this.#reshape(polygon),
      onCorner: (corner) => this.#setCorners([...this.#drawing.corners, corner]),
      onDraw: (polygon) => this.#addShape(polygon),
    });
    this.#form = new Form(this.#session, opened, (index) => this.#select({ kind: "zones", index }));
    this.#messages = new Messages(this.#session, (remark) => this.#showSubject(remark));
    this.#drafts = new DraftKeeper(opened.store, () => this.#render());
    this.#listen();
    const draft = this.#drafts.take(opened.drafts);
    if (draft) {
      this.#drawing = draft.drawing;
      this.#session.restore(draft);
      this.#restored = this.#session.current;
      setText(byId("draft-time"), new Date(draft.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }));
      byId("restored").hidden = false;
    }
    this.#session.check();
    this.#render();
    this.#plan.fit();
  }

  get #hasUnsavedWork() {
    return this.#session.hasUnsavedChanges || this.#drawing.corners.length > 0;
  }

  #listen() {
    const session = this.#session;
    const actions = {
      select: () => this.#setTool(null),
      zones: () => this.#setTool("zones"),
      obstacles: () => this.#setTool("obstacles"),
      delete: () => this.#delete(),
      undo: () => this.#undo(),
      redo: () => this.#redo(),
      fit: () => this.#plan.fit(),
      save: () => session.save(),
      "keep-mine": () => session.save("overwrite"),
      "save-copy": () => session.save("copy"),
      "keep-theirs": () => this.#reopen(),
      discard: () => this.#reopen(),
      continue: () => byId("restored").toggleAttribute("hidden", true),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    addEventListener("keydown", (event) => this.#onKeyDown(event));
    addEventListener("focus", () => this.#onFocus());
    addEventListener("beforeunload", (event) => this.#hasUnsavedWork && event.preventDefault());
  }

  /** The user may return from another program that has changed the file, or from another tab of the editor. */
  async #onFocus() {
    await this.#session.check();
    if (this.#session.isConnected) this.#drafts.renew();
  }

  /** @param {KeyboardEvent} event */
  #onKeyDown(event) {
    const { target, shiftKey } = event;
    const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key?.toLowerCase();
    const isInField = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
    if (key === "ctrl+s") this.#session.save();
    else if (find("#confirm", HTMLDialogElement).open) return;
    else if (key === "ctrl+y" || (key === "ctrl+z" && shiftKey)) this.#redo();
    else if (key === "ctrl+z") this.#undo();
    else if (isInField) return;
    else if (key === "delete" || key === "backspace") this.#delete();
    else if (key === "escape") this.#setTool(null);
    else if (key === "enter" && target === this.#plan.element) this.#addShape(this.#drawing.corners);
    else return;
    event.preventDefault();
  }

  /** @param {Kind | null} tool */
  #setTool(tool) {
    this.#gestures.cancel();
    this.#drawing = tool ? { tool, corners: this.#drawing.corners } : NOT_DRAWING;
    if (tool) this.#selection = null;
    this.#render();
  }

  /** @param {Point[]} corners */
  #setCorners(corners) {
    this.#drawing = { ...this.#drawing, corners };
    this.#render();
  }

  /** @param {Selection | null} selection */
  #select(selection) {
    this.#selection = selection;
    this.#render();
    if (selection?.kind === "zones") this.#form.scrollTo(selection.index);
  }

  /** Completes the shape that is being drawn, if it has at least three corners.
   * @param {Point[]} polygon
   */
  #addShape(polygon) {
    const kind = this.#drawing.tool;
    if (!kind || polygon.length < 3) return;
    this.#drawing = NOT_DRAWING;
    this.#session.edit((next) =>
      next[kind].push(newShape(polygon, kind === "zones" ? unusedName("zone", next.zones) : "")),
    );
    this.#select({ kind, index: this.#session.current[kind].length - 1 });
  }

  /** @param {Point[]} polygon */
  #reshape(polygon) {
    const selection = this.#selection;
    if (selection) this.#session.edit((next) => Object.assign(next[selection.kind][selection.index], { polygon }));
  }

  /** Takes back the last corner while a shape is being drawn, and otherwise deletes the selected shape. */
  #delete() {
    this.#gestures.cancel();
    const selection = this.#selection;
    if (this.#drawing.tool) {
      this.#setCorners(this.#drawing.corners.slice(0, -1));
    } else if (selection) {
      this.#selection = null;
      this.#session.edit((next) => removeShape(next, selection));
    }
  }

  #undo() {
    this.#gestures.cancel();
    if (this.#drawing.corners.length) this.#delete();
    else this.#session.step(-1);
  }

  #redo() {
    this.#gestures.cancel();
    this.#session.step(1);
  }

  #reopen() {
    this.#setTool(null);
    this.#session.reopen("This page shows the file's version. Undo brings yours back.");
  }

  /** Brings the shape and the field that a remark is about into view.
   * @param {Remark} remark
   */
  #showSubject(remark) {
    const kind = remark.obstacles.length ? "obstacles" : "zones";
    const id = this.#session.findings.version[kind][remark[kind].at(-1) ?? -1]?.id;
    const index = this.#session.current[kind].findIndex((shape) => shape.id === id);
    if (index >= 0) {
      this.#select({ kind, index });
      this.#plan.reveal(this.#session.current[kind][index]);
    }
    const field =
      remark.kind === "error"
        ? document.querySelector(".selected [aria-invalid=true], fieldset [aria-invalid=true]")
        : document.getElementsByName(remark.field)[0];
    if (field instanceof HTMLElement) field.focus();
  }

  #render() {
    const session = this.#session;
    const { zones, obstacles, priority } = session.current;
    const { version, remarks, edges, doors } = session.findings;
    if (this.#selection && !session.current[this.#selection.kind][this.#selection.index]) this.#selection = null;
    const marks = new Map();
    for (const remark of remarks) {
      for (const index of remark.zones) marks.set(version.zones[index].id, remark.kind);
      for (const index of remark.obstacles) marks.set(version.obstacles[index].id, remark.kind);
    }
    this.#plan.show({
      zones,
      obstacles,
      targets: this.#form.targets(),
      edges: edges.map((ends) => ends.map((index) => version.zones[index].id)),
      priority,
      doors,
      marks,
      problems: remarks.flatMap(({ positions }) => positions),
      selection: this.#selection,
      drawing: this.#drawing,
    });
    this.#form.render(this.#selection, marks);
    this.#messages.render(this.#drafts.failure);
    this.#renderToolbar();
    // After a further change, the offer to discard the draft would discard that change too.
    if (!this.#hasUnsavedWork || session.current !== this.#restored) byId("restored").hidden = true;
    this.#drafts.keep(this.#hasUnsavedWork ? { ...session.request(), drawing: this.#drawing } : null);
  }

  #renderToolbar() {
    const { history, status, isChecking, hasUnsavedChanges } = this.#session;
    const { tool, corners } = this.#drawing;
    const enabled = {
      delete: tool ? corners.length : this.#selection,
      undo: history.canUndo || corners.length,
      redo: history.canRedo,
    };
    for (const [id, isEnabled] of Object.entries(enabled)) find(`#${id}`, HTMLButtonElement).disabled = !isEnabled;
    for (const id of ["select", "zones", "obstacles"]) byId(id).ariaPressed = `${(tool ?? "select") === id}`;
    setText(byId("status"), corners.length && !hasUnsavedChanges ? "Unfinished shape" : status);
    document.body.classList.toggle("checking", isChecking);
    document.body.classList.toggle("has-tool", Boolean(tool));
  }
}

const opened = await post("open");
if (opened.file) {
  document.title = byId("file").textContent = opened.file;
  document.body.classList.remove("opening");
  new EditorPage(opened);
} else {
  byId("file").textContent = "The file cannot be opened";
  const cause = opened.error ?? "The editor has stopped; start swarm-tasks edit again";
  byId("status").textContent = `${cause}. Any unsaved changes are kept, and come back when the file opens.`;
}
