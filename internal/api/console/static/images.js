// @ts-check
// Pictures that need the API token. An <img> cannot send it, so their bytes are fetched first.
import { escapePath, send } from "./api.js";
import { element } from "./dom.js";

/** The thumbnail is a variant like any other. page=1 holds an animation still. */
const thumbnailQuery = "w=480&h=480&fit=inside&page=1&format=webp";

/** @param {Variant} variant */
export const isThumbnail = ({ config }) => config.w === 480 && config.h === 480 && config.fit === "inside";

/**
 * Returns a URL for some bytes. It has the console's origin, so it gets a type that no browser opens as a document.
 * An <img> tells raster formats by their content, and so still shows them. It does not show an SVG.
 * @param {Blob} content
 */
const inertURL = (content) => URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));

/**
 * Returns an image once it can be shown.
 * @param {string} url
 */
export function loadURL(url) {
  /** @type {Promise<HTMLImageElement>} */
  const loading = new Promise((resolve, reject) => {
    const image = element("img", { alt: "", draggable: false });
    image.onload = () => resolve(image);
    image.onerror = () => reject(new Error("This browser cannot load the picture."));
    image.src = url;
  });
  return loading;
}

/**
 * @param {string} route
 * @param {AbortSignal} signal
 */
async function load(route, signal) {
  const { body } = await send("GET", route, { signal });
  const url = inertURL(body);
  try {
    const image = await loadURL(url);
    signal.throwIfAborted();
    return image;
  } finally {
    URL.revokeObjectURL(url);
  }
}

/**
 * @param {string} path
 * @param {string} query
 * @param {AbortSignal} signal
 */
export const loadVariant = (path, query, signal) => load(`images/${escapePath(path)}?${query}`, signal);

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
export const loadThumbnail = (path, signal) => loadVariant(path, thumbnailQuery, signal);

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
export const loadOriginal = (path, signal) => load(`originals/${escapePath(path)}`, signal);

/** @param {string} path */
export async function downloadOriginal(path) {
  const { body } = await send("GET", `originals/${escapePath(path)}`);
  const url = inertURL(body);
  element("a", { href: url, download: path.slice(path.lastIndexOf("/") + 1) }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000); // A page is not told when its download has begun.
}
