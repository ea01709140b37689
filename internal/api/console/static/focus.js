// @ts-check
// The focus: the point of an original that its crops keep in view.
import { byId } from "./dom.js";

/** @typedef {{x: number, y: number}} Point Shares of the width and the height, from the top left. */

/** @type {Record<string, Point | undefined>} */
const arrowSteps = {
  ArrowLeft: { x: -0.05, y: 0 },
  ArrowRight: { x: 0.05, y: 0 },
  ArrowUp: { x: 0, y: -0.05 },
  ArrowDown: { x: 0, y: 0.05 },
};

/** @type {Point} */
let current = { x: 0.5, y: 0.5 };

/** @param {string} field */
const keywordOf = (field) => field.split("=")[0].toLowerCase();

/**
 * Returns a query with a focus in place of any other choice of what a crop keeps. One with no crop gets a square.
 * @param {string} query
 * @param {Point} point
 */
export function withFocus(query, { x, y }) {
  const replaced = ["focusx", "focusy", "position", "top", "right", "bottom", "left"];
  const fields = query.split("&").filter((field) => field !== "" && !replaced.includes(keywordOf(field)));
  const has = (/** @type {string[]} */ ...keywords) => fields.some((field) => keywords.includes(keywordOf(field)));
  const crops = has("aspect") || (has("w", "width") && has("h", "height"));
  if (!crops) fields.push("aspect=1:1");
  return [...fields, `focusX=${x}`, `focusY=${y}`].join("&");
}

/**
 * Marks the focus that a variant has, if any.
 * @param {Planned["config"]} config
 */
export function markFocus({ focusX, focusY }) {
  const isSet = focusX !== undefined || focusY !== undefined;
  current = { x: Number(focusX ?? 0.5), y: Number(focusY ?? 0.5) };
  const mark = byId("focus-mark");
  mark.hidden = !isSet;
  mark.style.left = `${current.x * 100}%`;
  mark.style.top = `${current.y * 100}%`;
  byId("focus-text").textContent = isSet
    ? `The focus is not stored. Put focusX=${current.x}&focusY=${current.y} in this picture's URLs.`
    : "Click what a crop must keep.";
}

/** @param {(point: Point) => void} listener */
export function onFocusChosen(listener) {
  const picker = byId("focus");
  const choose = (/** @type {number} */ x, /** @type {number} */ y) => {
    const [focusX, focusY] = [x, y].map((share) => Math.round(100 * Math.min(1, Math.max(0, share))) / 100);
    markFocus({ focusX, focusY });
    listener(current);
  };
  picker.onclick = (event) => {
    if (event.detail === 0) return choose(current.x, current.y); // A click by keyboard has no place.
    const box = picker.getBoundingClientRect();
    choose((event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height);
  };
  picker.onkeydown = (event) => {
    const step = arrowSteps[event.key];
    if (!step) return;
    event.preventDefault();
    choose(current.x + step.x, current.y + step.y);
  };
}
