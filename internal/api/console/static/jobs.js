// @ts-check
// The list of jobs.
import { call } from "./api.js";
import { byId, element, field, guarded, timeOf } from "./dom.js";
import { actionsOf, stateOf } from "./job.js";

/** @param {Job} job */
function row(job) {
  const link = `#jobs/${job.id}`;
  return element("li", {},
    element("a", { href: link }, job.source.path),
    stateOf(job),
    timeOf(job.created_at),
    ...actionsOf(job, async () => (location.hash = link)));
}

export async function listJobs(cursor = "") {
  const filter = new URLSearchParams({ state: field("job-state").value, source: field("job-source").value, cursor });
  /** @type {{jobs: Job[], next_cursor?: string}} */
  const page = await call("GET", `jobs?${filter}`);
  const list = byId("job-list");
  if (!cursor) list.replaceChildren();
  list.append(...page.jobs.map(row));
  if (!list.children.length) list.append(element("li", { className: "quiet" }, "No job matches."));
  byId("older-jobs").hidden = !page.next_cursor;
  byId("older-jobs").onclick = guarded(() => listJobs(page.next_cursor));
}

byId("job-filter").onsubmit = byId("job-state").onchange = guarded(() => listJobs());
