/* The editor's table of the kinds of robot. For a scenario without kinds, it is only the button that adds one. */

import { setValue } from "./editor_inputs.js";
import { newKind, totalOf, unusedName } from "./editor_version.js";
import { byId, find, fromTemplate, setText } from "./page.js";

/** @import {Session} from "./editor_session.js" */
/** @import {Version} from "./editor_version.js" */
/** @typedef {Pick<FloorKind, "mark" | "outline">} KindMark */

const FIELDS = /** @type {const} */ (["name", "robots", "traits", "radius", "max_speed"]);
/** The name of the kind that the robots of a scenario without kinds become. */
const FIRST_KIND = "plain";

export class KindTable {
  #session;
  #marks;
  #rows = byId("kind-rows");

  /** @param {Session} session
   * @param {KindMark[]} marks There are as many marks as a scenario may have kinds.
   */
  constructor(session, marks) {
    this.#session = session;
    this.#marks = marks;
    byId("add-kind").addEventListener("click", () => this.#add());
    byId("remove-kinds").addEventListener("click", () => this.#removeAll());
  }

  /** @param {string | undefined} faulty the field that the error is about */
  render(faulty) {
    const { current, shown } = this.#session;
    const { kinds } = current;
    while (this.#rows.children.length > kinds.length) this.#rows.lastElementChild?.remove();
    while (this.#rows.children.length < kinds.length) this.#addRow();
    kinds.forEach((kind, index) => {
      const row = this.#rows.children[index];
      for (const field of FIELDS) {
        const input = find(`.kind-${field}`, HTMLInputElement, row);
        setValue(input, kind[field]);
        input.placeholder = shown.values[`robot.${field}`] ?? input.placeholder;
        input.ariaLabel = `${input.title} of ${kind.name}`;
        input.ariaInvalid = `${input.name === faulty}`;
      }
      find("button", HTMLButtonElement, row).ariaLabel = `Remove the kind ${kind.name}`;
      setText(find(".too-wide", HTMLElement, row), this.#doorNote(index));
    });
    find("#add-kind", HTMLButtonElement).disabled = kinds.length >= this.#marks.length;
  }

  /** Returns a sentence that names the doors which a kind cannot pass, or "".
   * @param {number} kind
   */
  #doorNote(kind) {
    const { version, doors } = this.#session.findings;
    if (version.kinds.length !== this.#session.current.kinds.length) return "";
    const closed = doors.filter(({ kinds }) => kinds.includes(kind));
    const names = closed.map(({ zones }) => zones.map((zone) => version.zones[zone].name).join(" ↔ "));
    return names.length ? `Too wide for ${names.join(", ")} (crossed out on the plan).` : "";
  }

  #addRow() {
    const row = fromTemplate("kind");
    const index = this.#rows.children.length;
    row.prepend(SwarmFloor.kindIcon(this.#marks[index % this.#marks.length]));
    for (const field of FIELDS) {
      const input = find(`.kind-${field}`, HTMLInputElement, row);
      input.name = `kinds.${index}.${field}`;
      /** @param {Version} next */
      const change = (next) => {
        next.kinds[index][field] = input.value;
      };
      input.addEventListener("input", () => this.#session.edit(change, input));
    }
    find("button", HTMLButtonElement, row).addEventListener("click", () => this.#remove(index));
    this.#rows.append(row);
  }

  /** Adds a kind without robots. In a scenario without kinds, the present robots become a kind too. */
  #add() {
    const robots = find("#robots", HTMLInputElement);
    this.#session.edit(({ kinds }) => {
      if (!kinds.length) kinds.push(newKind(FIRST_KIND, robots.value || robots.placeholder));
      kinds.push(newKind(unusedName("kind", kinds), "0"));
    });
    find(".kind:last-child .kind-name", HTMLInputElement, this.#rows).select();
  }

  /** @param {number} index */
  #remove(index) {
    if (this.#session.current.kinds.length === 1) this.#removeAll();
    else this.#session.edit((next) => next.kinds.splice(index, 1));
  }

  /** Makes all robots alike. The swarm, and each target and start that the user has typed, keep their sizes. */
  #removeAll() {
    this.#session.edit((next) => {
      next.values.robots = `${robotsOf(next) || ""}`;
      next.kinds = [];
      for (const zone of next.zones) {
        if (zone.target?.includes(":")) zone.target = `${totalOf(zone.target)}`;
        if (zone.start?.includes(":")) zone.start = `${totalOf(zone.start)}`;
      }
    });
    byId("add-kind").focus();
  }
}

/** Returns the sum of the kinds' robots.
 * @param {Version} version
 */
export const robotsOf = ({ kinds }) => kinds.reduce((sum, { robots }) => sum + totalOf(robots), 0);
