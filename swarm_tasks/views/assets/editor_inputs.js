/* What the text fields of the editor's side panel share. */

/** Sets a field's text. If the user has just entered the field, typing then still replaces the text.
 * @param {HTMLInputElement} input
 * @param {string} text
 */
export function setValue(input, text) {
  if (input.value === text) return;
  input.value = text;
  if (input === document.activeElement) input.select();
}

/** Lets the arrow keys count up and down. A field of the type `number` would, but it hides a typing mistake.
 * @param {KeyboardEvent} event
 */
export function stepWithArrowKeys(event) {
  const { target: input, key } = event;
  const step = { ArrowUp: 1, ArrowDown: -1 }[key];
  const isCount = input instanceof HTMLInputElement && input.matches(".count:read-write");
  if (!(step && isCount && /^\d*$/.test(input.value))) return;
  event.preventDefault();
  input.value = `${Math.max(Number(input.value) + step, 0)}`;
  input.dispatchEvent(new Event("input"));
}
