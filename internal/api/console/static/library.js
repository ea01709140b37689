// @ts-check
// The stored originals as thumbnails, a page at a time.
import { call, send } from "./api.js";
import { byId, confirmed, element, field, guarded, isAbort, messageOf, notify, quiet, sourceHash } from "./dom.js";
import { loadThumbnail } from "./images.js";
import { newQueue } from "./queue.js";
import { describeSource } from "./text.js";

const pageSize = 60;
const thumbnails = newQueue(4);

/** Ends the requests for the prefix that is showing. */
let listing = new AbortController();
let typing = 0;

/**
 * @param {HTMLElement} frame
 * @param {AbortSignal} signal
 */
async function fillThumbnail(frame, signal) {
  try {
    frame.replaceChildren(await thumbnails(() => loadThumbnail(frame.dataset.path ?? "", signal)));
  } catch (error) {
    if (!isAbort(error)) frame.replaceChildren(element("span", { className: "error" }, messageOf(error)));
  }
}

/** A thumbnail may cost a render, so it is asked for only when it comes near the screen. */
const nearScreen = new IntersectionObserver((entries) => {
  for (const { isIntersecting, target } of entries) {
    if (!isIntersecting) continue;
    nearScreen.unobserve(target);
    fillThumbnail(/** @type {HTMLElement} */ (target), listing.signal);
  }
}, { rootMargin: "300px" });

/** @param {Source} source */
function tile(source) {
  const frame = element("div", { className: "thumbnail checkered" });
  frame.dataset.path = source.path;
  nearScreen.observe(frame);
  const nameStart = source.path.lastIndexOf("/") + 1;
  const name = [quiet(source.path.slice(0, nameStart)), element("wbr"), element("strong", {}, source.path.slice(nameStart))];
  const caption = element("p", {}, ...name, element("br"), quiet(describeSource(source)));
  return element("li", {}, element("a", { className: "tile", href: sourceHash(source.path) }, frame, caption));
}

/**
 * @param {string} prefix
 * @param {string} cursor
 */
async function listPage(prefix, cursor) {
  const more = byId("more-sources");
  more.toggleAttribute("disabled", true); // A second click would list the same page twice.
  const query = new URLSearchParams({ prefix, limit: String(pageSize), cursor });
  /** @type {{sources: Source[], next_cursor?: string}} */
  const page = await call("GET", `sources?${query}`, { signal: listing.signal }).catch((error) => {
    if (isAbort(error)) throw error;
    more.onclick = guarded(() => listPage(prefix, cursor));
    more.toggleAttribute("disabled", false);
    throw error;
  });
  const list = byId("library");
  if (!cursor) list.replaceChildren();
  list.append(...page.sources.map(tile));
  byId("library-empty").hidden = list.children.length > 0;
  byId("library-empty-text").textContent = prefix ? `No path starts with “${prefix}”.` : "There are no originals yet.";
  more.hidden = !page.next_cursor;
  more.onclick = guarded(() => listPage(prefix, page.next_cursor ?? ""));
  more.toggleAttribute("disabled", false);
}

function stopListing() {
  clearTimeout(typing);
  listing.abort();
  listing = new AbortController();
  nearScreen.disconnect();
}

/** The prefix goes into the address, so that Back returns to the search. */
async function search() {
  const prefix = field("prefix").value;
  stopListing();
  history.replaceState(null, "", prefix ? `#library?${new URLSearchParams({ prefix })}` : "#library");
  await listPage(prefix, "");
}

/**
 * @param {string} prefix
 * @param {AbortSignal} leaving
 */
export async function showLibrary(prefix, leaving) {
  field("prefix").value = prefix;
  leaving.addEventListener("abort", stopListing);
  await listPage(prefix, "");
}

async function purge() {
  const prefix = field("prefix").value.replace(/^\//, "");
  const originals = prefix ? `every original whose path starts with “${prefix}”` : "every original";
  const consequence = "The originals stay. Variants are rendered again when they are asked for, or by a backfill.";
  if (!(await confirmed(`Purge the derivatives of ${originals}?`, consequence, "Purge"))) return;
  const { warning } = await send("DELETE", `derivatives?${new URLSearchParams({ prefix: prefix || "/" })}`);
  notify(warning ?? `Purged the derivatives of ${originals}.`);
}

field("prefix").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(guarded(search), 200);
};
byId("library-search").onsubmit = guarded(search);
byId("purge-prefix").onclick = guarded(purge);
byId("backfill-prefix").onclick = () => {
  location.hash = `backfills?${new URLSearchParams({ prefix: field("prefix").value })}`;
};
