// @ts-check
// Switches views by the URL's fragment, and keeps the backlog current.
import { call } from "./api.js";
import { showBackfills } from "./backfills.js";
import { byId, guarded, messageOf } from "./dom.js";
import { follow } from "./job.js";
import { listJobs } from "./jobs.js";
import { showLibrary } from "./library.js";
import { listPresets } from "./presets.js";
import { showSource } from "./source.js";
import { showUpload } from "./upload.js";

/** Ends the requests of the view that is showing. */
let leaving = new AbortController();

/**
 * @param {string} view
 * @param {string} tab
 */
function reveal(view, tab = view) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `view-${view}`;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === `#${tab}` ? "page" : null;
}

async function navigate() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [route, query] = location.hash.slice(1).split("?");
  const [name, id] = route.split("/");
  const parameters = new URLSearchParams(query);
  byId("view-job").replaceChildren();

  if (name === "jobs" && id) {
    reveal("job", "jobs");
    return follow(byId("view-job"), await call("GET", `jobs/${encodeURIComponent(id)}`, { signal }));
  }
  switch (name) {
    case "source":
      reveal("source", "library");
      return showSource(parameters.get("path") ?? "", signal);
    case "upload":
    case "render":
      reveal("upload");
      return showUpload();
    case "jobs":
      reveal("jobs");
      return listJobs();
    case "presets":
      reveal("presets");
      return listPresets();
    case "backfills":
      reveal("backfills");
      return showBackfills(parameters.get("prefix") ?? "", signal);
    default:
      reveal("library");
      return showLibrary(parameters.get("prefix") ?? "", signal);
  }
}

/** @param {Lane} lane */
function describe(lane) {
  if (lane.queued + lane.running === 0) return `${lane.name}: idle`;
  const waited = lane.oldest_seconds >= 1 ? `, oldest ${Math.round(lane.oldest_seconds)} s` : "";
  return `${lane.name}: ${lane.queued} queued, ${lane.running} running${waited}`;
}

async function watchBacklog() {
  try {
    /** @type {{lanes: Lane[]}} */
    const { lanes } = await call("GET", "status");
    byId("backlog").textContent = lanes.map(describe).join(" · ");
  } catch (error) {
    byId("backlog").textContent = messageOf(error);
  }
  setTimeout(watchBacklog, 2000);
}

onhashchange = guarded(navigate);
guarded(navigate)();
watchBacklog();
