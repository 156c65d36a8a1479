/* Turns a mouse, fingers and keys on an element into clicks, drags, pans and zooms. Positions are in CSS px from
 * the element's top left corner. */

/** @typedef {[number, number]} Pixel */

/** @typedef {object} GestureHandlers
 * @property {(at: Pixel) => void} click
 * @property {(from: Pixel, to: Pixel) => boolean} drag returns whether it has used the drag, which otherwise pans
 * @property {(from: Pixel, to: Pixel, factor: number) => void} move brings what is at `from` to `to`, magnified
 * @property {() => void} reset
 */

const TUNING = Object.freeze({
  dragThreshold: 6, // px of motion that make a drag, so that a shaky tap is still a click
  pixelsPerScrollLine: 30, // for browsers that report scrolling in lines
  maxScroll: 200, // px of one wheel event that count, so that a fast wheel does not jump
  scrollPerZoom: 400, // px of scrolling that zoom by a factor of e
  panStep: 60, // px for one press of an arrow key
});
const MIDDLE_BUTTON = 1; // It pans even while a drag would draw, as two fingers do.
/** The magnification for one press of a key or a button. */
export const ZOOM_STEP = 1.5;

/** @type {(a: Pixel, b: Pixel) => number} */
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
/** @type {(a: Pixel, b: Pixel) => Pixel} */
const between = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
/** @type {(element: HTMLElement) => Pixel} */
export const middleOf = (element) => [element.clientWidth / 2, element.clientHeight / 2];

/** @param {HTMLElement} element @param {GestureHandlers} handlers */
export function watchGestures(element, handlers) {
  /** The last position used of each pointer that is down. @type {Map<number, Pixel>} */
  const pointers = new Map();
  /** @type {Pixel} */
  let start = [0, 0];
  /** @type {"click" | "drag" | "pan"} */
  let gesture = "click";
  /** @type {(event: MouseEvent) => Pixel} */
  const pixelOf = (event) => [event.offsetX, event.offsetY];

  element.addEventListener("pointerdown", (event) => {
    if (event.button > MIDDLE_BUTTON) return;
    element.setPointerCapture(event.pointerId);
    start = pixelOf(event);
    pointers.set(event.pointerId, start);
    gesture = pointers.size > 1 || event.button === MIDDLE_BUTTON ? "pan" : "click";
  });
  element.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!from || (gesture === "click" && distance(start, to) < TUNING.dragThreshold)) return;
    if (gesture === "click") gesture = "drag";
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((pixel) => pixel !== to);
    if (other) {
      handlers.move(between(from, other), between(to, other), distance(to, other) / (distance(from, other) || 1));
    } else if (gesture === "pan" || !handlers.drag(start, to)) {
      handlers.move(from, to, 1);
    }
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && gesture === "click") handlers.click(start);
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  /** @param {WheelEvent} event */
  function onWheel(event) {
    event.preventDefault();
    const scrolled = event.deltaY * (event.deltaMode ? TUNING.pixelsPerScrollLine : 1);
    const limited = Math.min(Math.max(scrolled, -TUNING.maxScroll), TUNING.maxScroll);
    handlers.move(pixelOf(event), pixelOf(event), Math.exp(-limited / TUNING.scrollPerZoom));
  }
  element.addEventListener("wheel", onWheel, { passive: false });

  element.addEventListener("keydown", (event) => {
    const [u, v] = middleOf(element);
    const step = TUNING.panStep;
    /** @type {(right: number, down: number, factor?: number) => () => void} */
    const look =
      (right, down, factor = 1) =>
      () =>
        handlers.move([u + right, v + down], [u, v], factor);
    const action = {
      ArrowLeft: look(-step, 0),
      ArrowRight: look(step, 0),
      ArrowUp: look(0, -step),
      ArrowDown: look(0, step),
      "+": look(0, 0, ZOOM_STEP),
      "=": look(0, 0, ZOOM_STEP),
      "-": look(0, 0, 1 / ZOOM_STEP),
      0: handlers.reset,
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
