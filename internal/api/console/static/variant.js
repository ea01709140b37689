// @ts-check
// A variant's card, and the markup of a set of variants.
import { button, element, warningsOf } from "./dom.js";
import { bytes, transformsOf } from "./text.js";

export const shownByBrowsers = ["jpg", "png", "gif", "webp", "avif"];

/** More cards than this would only slow the page down. */
export const mostShown = 256;

/**
 * Returns a ready variant's size, bytes and score.
 * @param {Variant} variant
 * @param {Source} source
 */
export function factsOf(variant, source) {
  const saved = Math.floor(100 * (1 - variant.bytes / source.bytes));
  return [
    element("strong", {}, `${variant.width}×${variant.height} ${variant.format}`),
    element("br"),
    `${bytes(variant.bytes)} `,
    element("span", { className: saved > 0 ? "saving" : "quiet" }, saved > 0 ? `saves\u00a0${saved}%` : "no saving"),
    variant.score ? `, score\u00a0${variant.score.toFixed(1)}` : "",
  ];
}

/**
 * @param {Variant} variant
 * @param {Source} source
 */
export function card(variant, source) {
  const transforms = element("p", { className: "quiet" }, transformsOf(variant));
  if (variant.state !== "ready") {
    const why = element("p", { className: "error" }, variant.error?.message ?? "");
    return element("li", { className: "variant" }, element("div", { className: "preview quiet" }, variant.state), why, transforms);
  }
  const picture = shownByBrowsers.includes(variant.format)
    ? element("img", { loading: "lazy", src: variant.url, alt: transformsOf(variant) })
    : `Download the ${variant.format}`;
  return element("li", { className: "variant" },
    element("a", { className: "preview", href: variant.url, target: "_blank" }, picture),
    element("p", {}, ...factsOf(variant, source)),
    ...warningsOf(variant.warnings),
    transforms);
}

/** @param {string} picture */
export function markup(picture) {
  const code = element("pre", { tabIndex: 0, ariaLabel: "The picture element" }, picture);
  const copy = button("Copy <picture>", async () => {
    getSelection()?.selectAllChildren(code);
    // The clipboard API is missing on plain HTTP, where the older command still works.
    const writing = navigator.clipboard?.writeText(picture) ?? Promise.reject();
    const copied = await writing.then(() => true, () => document.execCommand("copy"));
    copy.textContent = copied ? "Copied" : "Selected: press Ctrl+C";
  });
  return [code, copy];
}
