/* What the editor tells its user. The messages stay in view, however far the side panel is scrolled. */

import { byId, find, fromTemplate, setText } from "./page.js";

/** @import {Remark, Session} from "./editor_session.js" */

/** @param {string} tag
 * @param {string} textContent
 */
const textElement = (tag, textContent, className = "") =>
  Object.assign(document.createElement(tag), { textContent, className });

/** Shows a message with this text, or hides it if the text is empty.
 * @param {string} id
 * @param {string} text
 */
function showMessage(id, text) {
  byId(id).hidden = !text;
  setText(find("span", HTMLElement, byId(id)), text);
}

export class Messages {
  #session;
  #onShow;
  /** The findings that the lists hold. Filling them again would make a screen reader repeat them. */
  #listedJson = "";

  /** @param {Session} session
   * @param {(remark: Remark) => void} onShow is called when the user asks to see what a remark is about
   */
  constructor(session, onShow) {
    this.#session = session;
    this.#onShow = onShow;
  }

  /** @param {string} draftFailure why no draft could be stored, or "" */
  render(draftFailure) {
    const { findings, notice, failure, openError, hasConflict, isConnected } = this.#session;
    const { remarks, consequences, diff } = findings;
    byId("conflict").hidden = !(hasConflict && isConnected);
    showMessage("no-server", isConnected ? "" : location.port);
    showMessage("failure", diff && !hasConflict ? failure : ""); // other causes have their own messages
    showMessage("open-error", openError);
    showMessage("no-draft", draftFailure);
    showMessage("notice", notice);
    const json = JSON.stringify([remarks, consequences, diff, failure, hasConflict]);
    if (json === this.#listedJson) return;
    this.#listedJson = json;
    if (!diff || failure || hasConflict) byId("messages").scrollTop = 0; // the errors stand first
    byId("remarks").replaceChildren(...remarks.map((remark) => this.#remarkItem(remark)));
    byId("follows").hidden = !consequences.length;
    byId("consequences").replaceChildren(...consequences.map((text) => textElement("li", text)));
    byId("changes").hidden = !diff?.length;
    const lines = (diff ?? []).map((line) => textElement({ "+": "ins", "-": "del" }[line[0]] ?? "div", line));
    byId("diff").replaceChildren(...lines);
  }

  /** @param {Remark} remark */
  #remarkItem(remark) {
    const item = fromTemplate("remark");
    const button = find("button", HTMLButtonElement, item);
    item.className = remark.kind;
    setText(find("span", HTMLElement, item), remark.text);
    button.hidden = !(remark.zones.length || remark.obstacles.length || remark.field);
    button.addEventListener("click", () => this.#onShow(remark));
    return item;
  }
}

/** Asks whether to save although other values change too.
 * @param {string[]} consequences
 * @returns {Promise<boolean>}
 */
export function confirmConsequences(consequences) {
  const dialog = find("#confirm", HTMLDialogElement);
  find("ul", HTMLElement, dialog).replaceChildren(...consequences.map((text) => textElement("li", text)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "save"), { once: true });
  });
}
