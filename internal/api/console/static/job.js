// @ts-check
// One job: its variants as they arrive, and the markup for a page.
import { call } from "./api.js";
import { button, element, sourceLink, warningsOf } from "./dom.js";
import { describeSource } from "./text.js";
import { card, markup, mostShown } from "./variant.js";

/** @param {Job} job */
export function stateOf(job) {
  const failed = job.counts.failed ? `, ${job.counts.failed} failed` : "";
  return element("span", { className: job.state }, `${job.state}, ${job.counts.ready} of ${job.counts.total} ready${failed}`);
}

/**
 * Returns the button that a job's state allows, if any.
 * @param {Job} job
 * @param {(job: Job) => Promise<unknown>} then
 */
export function actionsOf(job, then) {
  if (job.state === "succeeded") return [];
  const [label, route] = job.finished_at ? ["Retry", "retry"] : ["Cancel", "cancel"];
  return [button(label, async () => then(await call("POST", `jobs/${job.id}/${route}`)))];
}

/**
 * Shows a job in a container until it ends, or until the container shows something else.
 * @param {HTMLElement} container
 * @param {Job} job
 */
export async function follow(container, job) {
  const status = element("p", { role: "status" });
  const notes = element("div");
  const grid = element("ul", { className: "variants" });
  const footer = element("div", { className: "stack" });
  const heading = element("div", {}, element("h2", {}, sourceLink(job.source.path)), status, notes);
  const view = element("div", { className: "stack" }, heading, grid, footer);
  container.replaceChildren(view);

  let shownEnded;
  while (view.isConnected) {
    status.replaceChildren(stateOf(job), ` · from ${describeSource(job.source)}`);
    notes.replaceChildren(...warningsOf(job.warnings), element("p", { className: "error" }, job.error?.message ?? ""));
    updateCards(grid, job);
    const ended = job.finished_at !== null;
    if (ended !== shownEnded) {
      const actions = actionsOf(job, (changed) => follow(container, changed));
      footer.replaceChildren(...(ended && job.picture ? markup(job.picture) : []), ...actions);
      shownEnded = ended;
    }
    if (ended) return;
    job = await call("GET", `jobs/${job.id}?wait=400ms`);
  }
}

/**
 * Replaces only what has changed, so that images do not load again and the focus stays.
 * @param {HTMLElement} grid
 * @param {Job} job
 */
function updateCards(grid, job) {
  job.variants.slice(0, mostShown).forEach((variant, i) => {
    const old = /** @type {HTMLElement | undefined} */ (grid.children[i]);
    if (old?.dataset.state === variant.state) return;
    const fresh = card(variant, job.source);
    fresh.dataset.state = variant.state;
    if (old) old.replaceWith(fresh);
    else grid.append(fresh);
  });
}
