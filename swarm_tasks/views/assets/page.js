/* What the scripts of the console and of the editor share: access to the page, and to its server. */

/** The secret in the page's address, without which the server changes nothing. It may be empty. */
export const TOKEN = new URLSearchParams(location.search).get("token") ?? "";

/** Returns the first element that matches a selector. Throws unless it exists and has this type.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} parent
 */
export function find(selector, type, parent = document) {
  const element = parent.querySelector(selector);
  if (element instanceof type) return element;
  throw new TypeError(`${selector} is not a ${type.name}`);
}

/** Returns the element with this id.
 * @param {string} id
 */
export const byId = (id) => find(`#${id}`, HTMLElement);

/** Returns a copy of the content of the template with this id.
 * @param {string} id
 */
export const fromTemplate = (id) =>
  find("*", HTMLElement, document.importNode(find(`#${id}`, HTMLTemplateElement).content, true));

/** Sets an element's text only if it differs, which preserves the user's text selection.
 * @param {Node} element
 * @param {string | number} text
 */
export function setText(element, text) {
  if (element.textContent !== `${text}`) element.textContent = `${text}`;
}

/** Posts JSON to the page's server.
 *
 * Returns the server's JSON, which has the key `error` if the request was invalid. The result is
 * `{refused: true}` if the token is wrong, and `{unanswered: true}` if there was no answer in time.
 * @param {string} route
 * @param {unknown} body
 * @param {number} [timeout] in ms; by default there is no limit
 * @returns {Promise<any>}
 */
export async function post(route, body = {}, timeout = undefined) {
  try {
    const response = await fetch(route, {
      method: "POST",
      headers: { "X-Token": TOKEN },
      body: JSON.stringify(body),
      signal: timeout ? AbortSignal.timeout(timeout) : null,
    });
    return response.status === 403 ? { refused: true } : await response.json();
  } catch {
    return { unanswered: true };
  }
}
