// @ts-check
// Switches views by the URL's fragment, and keeps the backlog current.
import { call } from "./api.js";
import { byId, guarded, messageOf } from "./dom.js";
import { follow } from "./job.js";
import { listJobs } from "./jobs.js";
import { listPresets } from "./presets.js";
import { expand } from "./render.js";

async function navigate() {
  const [wanted, id] = location.hash.slice(1).split("/");
  const tab = ["jobs", "presets"].includes(wanted) ? wanted : "render";
  const view = tab === "jobs" && id ? "job" : tab;
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `view-${view}`;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === `#${tab}` ? "page" : null;
  byId("view-job").replaceChildren();

  if (view === "job") await follow(byId("view-job"), await call("GET", `jobs/${encodeURIComponent(id)}`));
  else if (view === "jobs") await listJobs();
  else if (view === "presets") await listPresets();
  else await expand();
}

/** @param {Lane} lane */
function describe(lane) {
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
