// @ts-check
// One job: its variants as they arrive, and the markup for a page.
import { call } from "./api.js";
import { button, bytes, element, transformsOf } from "./dom.js";

const shownByBrowsers = ["jpg", "png", "gif", "webp", "avif"];
const mostShown = 256;

/**
 * @param {Variant} variant
 * @param {Job} job
 */
function card(variant, job) {
  const transforms = element("p", { className: "quiet" }, transformsOf(variant));
  if (variant.state !== "ready") {
    const why = variant.error ? [element("p", { className: "error" }, variant.error.message)] : [];
    return element("li", { className: "variant" }, element("div", { className: "preview quiet" }, variant.state), ...why, transforms);
  }
  const picture = shownByBrowsers.includes(variant.format)
    ? element("img", { src: variant.url, alt: transformsOf(variant), loading: "lazy" })
    : `Download the ${variant.format}`;
  const saved = Math.floor(100 * (1 - variant.bytes / job.source.bytes));
  return element("li", { className: "variant" },
    element("a", { className: "preview", href: variant.url, target: "_blank" }, picture),
    element("p", {}, element("strong", {}, `${variant.width}×${variant.height} ${variant.format}`), element("br"), `${bytes(variant.bytes)} `,
      element("span", { className: saved > 0 ? "saving" : "quiet" }, saved > 0 ? `saves ${saved}%` : "no saving"),
      variant.score ? `, score ${variant.score.toFixed(1)}` : ""),
    ...variant.warnings.map((warning) => element("p", { className: "quiet" }, warning)),
    transforms);
}

/** @param {string} picture */
function markup(picture) {
  const code = element("pre", { tabIndex: 0, ariaLabel: "The picture element" }, picture);
  const copy = button("Copy <picture>", async () => {
    getSelection()?.selectAllChildren(code);
    // The clipboard API is missing on plain HTTP, where the older command still works.
    const copied = await (navigator.clipboard?.writeText(picture) ?? Promise.reject()).then(() => true, () => document.execCommand("copy"));
    copy.textContent = copied ? "Copied" : "Selected: press Ctrl+C";
  });
  copy.classList.add("copy");
  return [code, copy];
}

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
  const [status, notes, footer] = [element("p", { role: "status" }), element("div"), element("div", { className: "job" })];
  const grid = element("ul", { className: "variants" });
  const view = element("div", { className: "job" }, element("div", {}, element("h2", {}, job.source.path), status, notes), grid, footer);
  container.replaceChildren(view);

  for (let shownEnded; view.isConnected; job = await call("GET", `jobs/${job.id}?wait=400ms`)) {
    const { width, height, format } = job.source;
    status.replaceChildren(stateOf(job), ` · from ${width ? `${width}×${height} ${format}, ` : ""}${bytes(job.source.bytes)}`);
    notes.replaceChildren(...job.warnings.map((warning) => element("p", { className: "quiet" }, warning)), element("p", { className: "error" }, job.error?.message ?? ""));
    // Only what has changed is replaced, so that images do not load again and the focus stays.
    job.variants.slice(0, mostShown).forEach((variant, i) => {
      const old = /** @type {HTMLElement | undefined} */ (grid.children[i]);
      if (old?.dataset.state === variant.state) return;
      const fresh = card(variant, job);
      fresh.dataset.state = variant.state;
      if (old) old.replaceWith(fresh);
      else grid.append(fresh);
    });
    const ended = job.finished_at !== null;
    if (ended !== shownEnded) {
      footer.replaceChildren(...(ended && job.picture ? markup(job.picture) : []), ...actionsOf(job, (changed) => follow(container, changed)));
      shownEnded = ended;
    }
    if (ended) return;
  }
}
