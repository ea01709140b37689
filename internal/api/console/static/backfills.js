// @ts-check
// Backfills: a form to start one, and the latest with their counts and failures.
import { call } from "./api.js";
import { button, byId, element, field, guarded, quiet, sourceLink, timeOf } from "./dom.js";
import { cleanQuery, counted } from "./text.js";

/**
 * The rows that are showing, each with the JSON that it was made from.
 * @type {Map<string, {json: string, row: HTMLElement}>}
 */
const shown = new Map();

/** @param {Backfill} backfill */
const isBusy = ({ state, pending }) => state === "running" || pending > 0;

/** @param {BackfillFailure} failure */
function failureRow({ path, job_id: jobID, error }) {
  const row = element("li", {}, sourceLink(path), ": ", element("span", { className: "error" }, error.message));
  if (jobID) row.append(" ", element("a", { href: `#jobs/${jobID}` }, "Job"));
  return row;
}

/**
 * Adds a page of failures to a container, and a button for the next.
 * @param {HTMLElement} container
 * @param {string} id
 * @param {string} cursor
 */
async function addFailures(container, id, cursor) {
  /** @type {{failures: BackfillFailure[], next_cursor?: string}} */
  const page = await call("GET", `backfills/${id}/failures?${new URLSearchParams({ cursor })}`);
  if (!cursor) container.replaceChildren();
  container.append(element("ul", { className: "failures" }, ...page.failures.map(failureRow)));
  if (!page.next_cursor) return;
  const more = button("More failures", async () => {
    more.remove();
    await addFailures(container, id, page.next_cursor ?? "");
  });
  container.append(more);
}

/** @param {Backfill} backfill */
function stateOf(backfill) {
  const state = backfill.state === "succeeded" && isBusy(backfill) ? "running" : backfill.state;
  if (backfill.failed === 0) return element("span", { className: state }, state);
  return element("span", { className: "failed" }, `${state === "succeeded" ? "ended" : state}, ${counted(backfill.failed, "failure")}`);
}

/**
 * Fills a row. Its list of failures is kept, so that it stays open while the counts change.
 * @param {HTMLElement} row
 * @param {Backfill} backfill
 */
function fill(row, backfill) {
  const { id, prefix, query, scanned, submitted, skipped, pending } = backfill;
  const failures = /** @type {HTMLElement | null} */ (row.lastElementChild) ?? element("div", { className: "whole" });
  const actions = [];
  if (backfill.failed > 0) actions.push(button("Show failures", () => addFailures(failures, id, "")));
  if (backfill.state === "running") actions.push(button("Cancel", () => call("POST", `backfills/${id}/cancel`).then(() => list())));
  row.replaceChildren(
    element("span", {}, element("strong", {}, prefix || "Every original"), " ", query ? element("code", {}, query) : quiet("the presets")),
    stateOf(backfill),
    timeOf(backfill.created_at),
    ...actions,
    element("p", { className: "whole quiet" }, `${scanned} scanned, ${submitted} submitted, ${skipped} skipped, ${pending} pending`),
    element("p", { className: "whole error" }, backfill.error?.message ?? ""),
    failures);
}

/** @param {AbortSignal} [signal] */
async function list(signal) {
  /** @type {{backfills: Backfill[]}} */
  const { backfills } = await call("GET", "backfills", { signal });
  byId("no-backfill").hidden = backfills.length > 0;
  // Oldest first, since a new row goes on top. Rows that have not changed are left alone, and keep the focus.
  for (const backfill of backfills.reverse()) {
    const known = shown.get(backfill.id);
    const json = JSON.stringify(backfill);
    if (known?.json === json) continue;
    const row = known?.row ?? element("li");
    fill(row, backfill);
    if (!known) byId("backfill-list").prepend(row);
    shown.set(backfill.id, { json, row });
  }
}

/**
 * @param {string} prefix
 * @param {AbortSignal} leaving
 */
export async function showBackfills(prefix, leaving) {
  field("backfill-prefix-field").value = prefix;
  shown.clear();
  byId("backfill-list").replaceChildren();
  while (!leaving.aborted) {
    await list(leaving);
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

byId("backfill-form").onsubmit = guarded(async () => {
  const body = { prefix: field("backfill-prefix-field").value, query: cleanQuery(field("backfill-query").value) };
  await call("POST", "backfills", { body });
  await list();
});
