/* The editor's list of the zones that are filled first when robots are short. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** @import {Session} from "./editor_session.js" */

export class PriorityList {
  #session;
  #list = byId("ranks");
  #choice = find("#add-rank", HTMLSelectElement);

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    this.#choice.addEventListener("input", () => {
      const id = this.#choice.value;
      if (id) session.edit((next) => next.priority.push(id));
    });
  }

  /** @param {string} restZone the id of the zone that takes the spares, which cannot have a priority
   * @param {string | undefined} faulty the field that the error is about
   */
  render(restZone, faulty) {
    const { zones, priority } = this.#session.current;
    while (this.#list.children.length > priority.length) this.#list.lastElementChild?.remove();
    while (this.#list.children.length < priority.length) this.#addItem();
    priority.forEach((id, rank) => {
      const item = this.#list.children[rank];
      const name = zones.find((zone) => zone.id === id)?.name ?? "";
      setText(find(".rank-number", HTMLElement, item), rank + 1);
      setText(find(".rank-name", HTMLElement, item), name);
      for (const button of item.querySelectorAll("button")) button.ariaLabel = `${button.title}: ${name}`;
      find(".earlier", HTMLButtonElement, item).disabled = rank === 0;
      find(".later", HTMLButtonElement, item).disabled = rank === priority.length - 1;
    });
    for (const option of this.#choice.options) {
      option.disabled = Boolean(option.value) && (priority.includes(option.value) || option.value === restZone);
    }
    this.#choice.value = "";
    this.#choice.ariaInvalid = `${faulty === "priority"}`;
    setText(byId("add-rank-label"), priority.length ? "Then fill" : "If robots are short, first fill");
    setText(this.#choice.options[0], priority.length ? "the others" : "no zone");
  }

  #addItem() {
    const item = fromTemplate("rank");
    const rank = this.#list.children.length;
    find(".earlier", HTMLButtonElement, item).addEventListener("click", () => this.#move(rank, -1));
    find(".later", HTMLButtonElement, item).addEventListener("click", () => this.#move(rank, 1));
    find(".remove", HTMLButtonElement, item).addEventListener("click", () => {
      this.#session.edit((next) => next.priority.splice(rank, 1));
    });
    this.#list.append(item);
  }

  /** Moves a zone by one rank. The focus follows it, so that the same key moves it further.
   * @param {number} rank
   * @param {-1 | 1} step
   */
  #move(rank, step) {
    this.#session.edit(({ priority }) => priority.splice(rank + step, 0, ...priority.splice(rank, 1)));
    const [earlier, later] = this.#list.children[rank + step].querySelectorAll("button");
    const [onwards, back] = step < 0 ? [earlier, later] : [later, earlier];
    (onwards.disabled ? back : onwards).focus();
  }
}
