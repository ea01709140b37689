// @ts-check
// The slider between an original and one of its variants.
import { byId, element, field, isAbort, messageOf, quiet, warningsOf } from "./dom.js";
import { loadOriginal, loadURL, loadVariant } from "./images.js";
import { bytes, fieldsOf } from "./text.js";
import { factsOf, shownByBrowsers } from "./variant.js";

/** A larger original would take long to fetch and to decode. */
const largestOriginal = 30e6;

/** The keywords that only choose a size. */
const sizing = ["w", "h", "wShare", "hShare", "maxW", "maxH", "minW", "minH", "allowUpscale"];

/** The keywords that move pixels about. Both sides need them, or they would not line up. */
const framing = [
  "page", "region", "aspect", "fit", "oversize", "position", "focusX", "focusY", "zoom", "faceFallback", "faceIndex", "facePad",
  "trim", "trimColor", "pad", "orient", "rotate", "flip", "flop", "mirror", "turn", "spin",
];

/**
 * Reports whether the original's own file can lie under a variant.
 * @param {Source} source
 * @param {Variant} variant
 */
function linesUp(source, { config, width, height }) {
  if (!source.width || !source.height || source.bytes > largestOriginal || !shownByBrowsers.includes(source.format ?? "")) return false;
  const sameShape = Math.abs(height - (width * source.height) / source.width) <= 1;
  return sameShape && !framing.some((keyword) => keyword in config);
}

/**
 * Returns the original's file or, where that will not do, a lossless render that is framed as the variant is.
 * @param {Source} source
 * @param {Variant} variant
 * @param {AbortSignal} signal
 */
async function loadReference(source, variant, signal) {
  if (linesUp(source, variant)) return { image: await loadOriginal(source.path, signal), note: "" };
  const fields = fieldsOf(variant, (keyword) => sizing.includes(keyword) || framing.includes(keyword));
  // With a page, this render is no candidate for the srcset of the site's own variants in the original's manifest.
  if (!("page" in variant.config)) fields.push("page=1");
  const image = await loadVariant(source.path, [...fields, "format=png", "lossless", "effort=1"].join("&"), signal);
  return { image, note: ", shown as a lossless render" };
}

/** Empties the slider. */
export function clearComparison() {
  for (const id of ["layers", "original-caption", "variant-caption", "comparison-notes"]) byId(id).replaceChildren();
}

/**
 * Shows the variant that a promise gives. A failure is shown in its place.
 * @param {Promise<{source: Source, variant: Variant}>} wanted
 * @param {AbortSignal} signal
 */
export async function compare(wanted, signal) {
  byId("comparison").ariaBusy = "true";
  byId("comparison-notes").replaceChildren(quiet("Rendering…"));
  try {
    const { source, variant } = await wanted;
    await show(source, variant, signal);
  } catch (error) {
    if (isAbort(error) || signal.aborted) return; // The comparison that replaced this one owns the page.
    clearComparison();
    byId("comparison-notes").append(element("p", { className: "error" }, messageOf(error)));
  }
  byId("comparison").ariaBusy = "false";
}

/**
 * @param {Source} source
 * @param {Variant} variant
 * @param {AbortSignal} signal
 */
async function show(source, variant, signal) {
  if (!shownByBrowsers.includes(variant.format)) throw new Error(`A browser cannot show ${variant.format}. Add format=webp to compare.`);
  const [reference, image] = await Promise.all([loadReference(source, variant, signal), loadURL(variant.url)]);
  signal.throwIfAborted();
  reference.image.className = "original";
  reference.image.alt = "The original";
  image.alt = "The variant";
  byId("stage").style.setProperty("--shape", String(variant.width / variant.height));
  byId("layers").replaceChildren(reference.image, image);
  byId("original-caption").replaceChildren(element("strong", {}, "Original"), element("br"), bytes(source.bytes), quiet(reference.note));
  byId("variant-caption").replaceChildren(...factsOf(variant, source));
  byId("comparison-notes").replaceChildren(...warningsOf(variant.warnings));
  if (!variant.score) byId("comparison-notes").append(quiet("Only a variant with quality=auto has a score."));
}

field("split").oninput = () => byId("stage").style.setProperty("--split", `${field("split").value}%`);
