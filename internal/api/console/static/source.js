// @ts-check
// One original's page: its variants, a comparison with one of them, and what can be done to it.
import { call, escapePath, send } from "./api.js";
import { clearComparison, compare } from "./compare.js";
import { button, byId, confirmed, field, guarded, isAbort, notify } from "./dom.js";
import { markFocus, onFocusChosen, withFocus } from "./focus.js";
import { downloadOriginal, isThumbnail, loadThumbnail } from "./images.js";
import { cleanQuery, counted, describeSource, fieldsOf } from "./text.js";
import { card, markup, mostShown, shownByBrowsers } from "./variant.js";

const firstQuery = "w=1200&format=webp&quality=auto";

/** The original that is showing, and the signal that the user has left it. */
let page = { path: "", leaving: new AbortController().signal };
let comparing = new AbortController();
let focusing = 0;

const typedQuery = () => cleanQuery(field("compare-query").value);

/** Ends the comparison that is under way, and returns the signal for the next. */
function nextComparison() {
  clearTimeout(focusing);
  comparing.abort();
  comparing = new AbortController();
  return comparing.signal;
}

/**
 * Renders the query's variants as a page's request would, without a job, and returns the first.
 * @param {AbortSignal} signal
 */
async function renderFirst(signal) {
  const query = [typedQuery(), "metadata"].filter(Boolean).join("&");
  /** @type {Manifest} */
  const { source, variants } = await call("GET", `images/${escapePath(page.path)}?${query}`, { signal });
  const variant = variants.find(isComparable) ?? variants.find(({ state }) => state === "ready") ?? variants[0];
  markFocus(variant.config);
  return { source, variant };
}

async function compareQuery() {
  const signal = nextComparison();
  await compare(renderFirst(signal), signal);
  if (!signal.aborted) await showManifest();
}

/**
 * @param {Source} source
 * @param {Variant} variant
 */
async function compareStored(source, variant) {
  const setByServer = ["markVersion", "blendVersion"];
  field("compare-query").value = fieldsOf(variant, (keyword) => !setByServer.includes(keyword)).join("&");
  markFocus(variant.config);
  await compare(Promise.resolve({ source, variant }), nextComparison());
}

/** @param {Variant} variant */
const isComparable = (variant) => variant.state === "ready" && shownByBrowsers.includes(variant.format);

/**
 * @param {Variant} variant
 * @param {Source} source
 */
function cardWithButton(variant, source) {
  const made = card(variant, source);
  if (!isComparable(variant)) return made;
  made.append(button("Compare", async () => {
    byId("comparison").scrollIntoView({ block: "nearest" });
    await compareStored(source, variant);
  }));
  return made;
}

async function showManifest() {
  /** @type {Manifest} */
  const manifest = await call("GET", `sources/${escapePath(page.path)}`, { signal: page.leaving });
  const { source, variants, picture } = manifest;
  const firstOnly = variants.length > mostShown ? `, of which the first ${mostShown} are shown` : "";
  byId("source-path").textContent = source.path;
  byId("source-facts").textContent = describeSource(source);
  byId("variant-count").textContent = counted(variants.length, "variant") + firstOnly;
  byId("source-variants").replaceChildren(...variants.slice(0, mostShown).map((variant) => cardWithButton(variant, source)));
  byId("source-markup").replaceChildren(...(picture ? markup(picture) : []));
  return manifest;
}

async function showFocusPicture() {
  try {
    byId("focus-picture").replaceChildren(await loadThumbnail(page.path, page.leaving));
    byId("focus").hidden = false;
  } catch (error) {
    if (!isAbort(error)) byId("focus-text").textContent = "There is no picture to click on."; // The comparison gives the cause.
  }
}

/**
 * @param {string} path
 * @param {AbortSignal} leaving
 */
export async function showSource(path, leaving) {
  page = { path, leaving };
  leaving.addEventListener("abort", nextComparison);
  byId("source-page").hidden = true;
  byId("focus").hidden = true;
  clearComparison();
  markFocus({});

  const { source, variants } = await showManifest();
  byId("source-page").hidden = false;
  // A stored variant costs no render. The thumbnail and the lossless renders are this console's own, and tell little.
  const stored = variants.filter((variant) => isComparable(variant) && !isThumbnail(variant) && !variant.config.lossless);
  const [widest] = stored.sort((a, b) => b.width - a.width || a.bytes - b.bytes);
  field("compare-query").value = firstQuery;
  await Promise.all([showFocusPicture(), widest ? compareStored(source, widest) : compareQuery()]);
}

async function startJob() {
  /** @type {Job} */
  const job = await call("POST", "jobs", { body: { url: `/${escapePath(page.path)}?${typedQuery()}` } });
  location.hash = `jobs/${job.id}`;
}

async function purge() {
  const { path } = page;
  const consequence = "The original stays. Variants are rendered again when they are asked for, or by a backfill.";
  if (!(await confirmed(`Purge the derivatives of ${path}?`, consequence, "Purge"))) return;
  const { warning } = await send("DELETE", `derivatives/${escapePath(path)}`);
  await showManifest();
  notify(warning ?? `Purged the derivatives of ${path}.`);
}

async function remove() {
  const { path } = page;
  if (!(await confirmed(`Delete ${path}?`, "The original and all its derivatives are removed for good.", "Delete"))) return;
  await send("DELETE", `sources/${escapePath(path)}`);
  location.replace(`#library?${new URLSearchParams({ prefix: path.slice(0, path.lastIndexOf("/") + 1) })}`);
}

onFocusChosen((point) => {
  field("compare-query").value = withFocus(typedQuery(), point);
  nextComparison();
  focusing = setTimeout(guarded(compareQuery), 250); // A held arrow key must not start a render for each step.
});
byId("compare-form").onsubmit = guarded(compareQuery);
byId("compare-query").onkeydown = (event) => (event.key === "Enter" ? guarded(compareQuery)(event) : undefined);
byId("render-source").onclick = guarded(startJob);
byId("download-source").onclick = guarded(() => downloadOriginal(page.path));
byId("purge-source").onclick = guarded(purge);
byId("delete-source").onclick = guarded(remove);
