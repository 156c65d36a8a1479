/* The console's searchable list of robots. It is one stop for the Tab key, and the arrow keys move within it. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** A robot as views/robot_list.py sends it. The robots in trouble come first.
 * @typedef {object} RobotRow
 * @property {string} name
 * @property {string} kind as its heartbeat states it, or ""
 * @property {string} region the region in which it counts, or ""
 * @property {string} state
 * @property {string} duty
 * @property {number | null} battery in percent
 * @property {{message: string, remedy: string}[]} problems
 */

/** Returns a line for each of a robot's problems. @param {RobotRow} robot */
export const describeProblems = ({ problems }) =>
  problems.map(({ message, remedy }) => `${message}. Remedy: ${remedy}`).join("\n");

/** Returns where a robot is, followed by the region in which it counts if that is another: "hall → lab".
 * @param {string} place as `SwarmFloor.placeOf` returns it @param {string} region */
function describeRegion(place, region) {
  const here = place.replace(/^(in|at) /, "");
  return here && region && here !== region ? `${here} → ${region}` : here || region || "–";
}

export class RobotList {
  #list = byId("robots");
  #search = find("#search", HTMLInputElement);
  #placeOf;
  /** @type {RobotRow[]} */
  #robots = [];
  /** The names that match the search, in the list's order. @type {string[]} */
  #matches = [];
  /** @type {Map<string, HTMLElement>} */
  #rows = new Map();
  #chosen = "";
  #rowsCreated = 0;
  /** The kinds of a mixed fleet, by name. @type {Map<string, FloorKind>} */
  #kinds = new Map();

  /** @param {(name: string) => string} placeOf returns where a robot is on the floor
   * @param {(name: string, reveal: boolean) => void} onChoose `reveal` is false while the keys move through the list */
  constructor(placeOf, onChoose) {
    this.#placeOf = placeOf;
    this.#search.addEventListener("input", () => {
      this.#render();
      this.#list.scrollTop = 0;
    });
    this.#search.addEventListener("keydown", ({ key }) => {
      const typed = this.#search.value.trim();
      const name = this.#matches.includes(typed) ? typed : this.#matches[0];
      if (key === "Enter" && name !== undefined) onChoose(name, true);
    });
    // A click would miss if the rows changed their order between the press and the release.
    let pressed = "";
    this.#list.addEventListener("pointerdown", ({ target }) => {
      pressed = (target instanceof Element && target.closest(".robot")?.getAttribute("data-name")) || "";
    });
    this.#list.addEventListener("click", () => pressed && onChoose(pressed, true));
    this.#list.addEventListener("keydown", (event) => {
      const [index, last] = [this.#matches.indexOf(this.#chosen), this.#matches.length - 1];
      const next = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: last, Enter: index }[event.key];
      if (next === undefined || last < 0) return;
      event.preventDefault();
      onChoose(this.#matches[Math.min(Math.max(next, 0), last)], event.key === "Enter");
    });
  }

  /** @param {RobotRow[]} robots */
  setRobots(robots) {
    this.#robots = robots;
    const names = new Set(robots.map(({ name }) => name));
    for (const [name, row] of this.#rows) {
      if (names.has(name)) continue;
      row.remove();
      this.#rows.delete(name);
    }
    this.#render();
  }

  /** @param {FloorKind[]} kinds */
  setKinds(kinds) {
    this.#kinds = new Map(kinds.map((kind) => [kind.name, kind]));
    for (const row of this.#rows.values()) find(".kind", HTMLElement, row).replaceChildren();
    this.#render();
  }

  /** Returns the robot of this name, if it is listed. @param {string} name */
  robot(name) {
    return this.#robots.find((robot) => robot.name === name);
  }

  /** Marks a robot's row, or none for "", and scrolls the list to it. @param {string} name */
  choose(name) {
    this.#rows.get(this.#chosen)?.setAttribute("aria-selected", "false");
    this.#chosen = name;
    const row = this.#rows.get(name);
    row?.setAttribute("aria-selected", "true");
    this.#list.setAttribute("aria-activedescendant", row?.id ?? "");
    if (!row?.isConnected) return;
    // `scrollIntoView` would scroll the page as well, and so move the floor from under the pointer.
    const [box, frame] = [row, this.#list].map((element) => element.getBoundingClientRect());
    this.#list.scrollTop += Math.min(box.top - frame.top, Math.max(box.bottom - frame.bottom, 0));
  }

  /** Brings the rows up to date with the robots' positions. */
  refresh() {
    this.#render();
  }

  /** @param {string} name */
  #rowOf(name) {
    let row = this.#rows.get(name);
    if (!row) {
      row = fromTemplate("robot-row");
      row.id = `robot-${this.#rowsCreated++}`;
      row.setAttribute("data-name", name);
      row.ariaSelected = `${name === this.#chosen}`;
      this.#rows.set(name, row);
    }
    return row;
  }

  /** @param {Element} cell @param {string} name */
  #showKind(cell, name) {
    const [kind, text] = [this.#kinds.get(name), name || "–"];
    if (cell.textContent !== text) cell.replaceChildren(...(kind ? [SwarmFloor.kindIcon(kind)] : []), text);
  }

  #render() {
    const words = this.#search.value.toLowerCase().split(/\s+/);
    this.#matches = [];
    let next = this.#list.firstElementChild;
    for (const robot of this.#robots) {
      const { name, kind, region, state, duty, battery } = robot;
      const row = this.#rowOf(name);
      const where = describeRegion(this.#placeOf(name), region);
      const cells = [where, state, duty || "–", battery === null ? "–" : `${battery}%`, describeProblems(robot)];
      const traits = this.#kinds.get(kind)?.traits ?? [];
      const messages = robot.problems.map(({ message }) => message);
      const searched = [name, kind, ...traits, where, state, duty, ...messages].join(" ");
      if (row === next) next = row.nextElementSibling;
      if (!words.every((word) => searched.toLowerCase().includes(word))) {
        row.remove();
        continue;
      }
      this.#matches.push(name);
      const [nameCell, kindCell, ...others] = row.children;
      setText(nameCell, name);
      if (this.#kinds.size) this.#showKind(kindCell, kind);
      for (const [column, text] of cells.entries()) setText(others[column], text);
      if (!row.isConnected || row.nextElementSibling !== next) this.#list.insertBefore(row, next);
    }
    const troubled = this.#robots.filter(({ problems }) => problems.length).length;
    setText(byId("robots-heading"), troubled ? `Robots: ${troubled} in trouble` : "Robots");
    const noMatch = this.#robots.length ? "No robot matches the search." : "No robot has been heard.";
    setText(byId("robots-note"), this.#matches.length ? "" : noMatch);
  }
}
