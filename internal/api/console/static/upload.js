// @ts-check
// Uploads: some files, a query with its expansion as it is typed, and a row with each file's progress.
import { call, escapePath, Refusal } from "./api.js";
import { button, byId, element, field, guarded, isAbort, messageOf, quiet, sourceLink, warningsOf } from "./dom.js";
import { follow, stateOf } from "./job.js";
import { newQueue } from "./queue.js";
import { bytes, cleanQuery, counted, transformsOf } from "./text.js";

const sending = newQueue(3);
const watching = newQueue(1);

/** @type {File[]} */
let chosen = [];
let unsent = 0;
let latestExpansion = 0;

const query = () => cleanQuery(field("query").value);

/** @param {string} name */
function pathOf(name) {
  const folder = field("folder").value.trim().replace(/^\/+|\/+$/g, "");
  return folder ? `${folder}/${name}` : name;
}

/** Returns what the query would render, as elements. */
async function describeExpansion() {
  if (query() === "") return [quiet("With no query, only the presets that match are rendered.")];
  const url = `/${escapePath(pathOf(chosen[0]?.name ?? "a.jpg"))}?${query()}`;
  /** @type {{variants: Planned[], warnings: string[]}} */
  const { variants, warnings } = await call("POST", "expand", { body: { url } });
  return [
    element("strong", {}, counted(variants.length, "variant")),
    ...variants.map((variant) => element("code", {}, transformsOf(variant))),
    ...warningsOf(warnings),
  ];
}

async function expand() {
  const turn = ++latestExpansion;
  let valid = true;
  const shown = await describeExpansion().catch((error) => {
    valid = false;
    return [element("span", { className: "error" }, messageOf(error))];
  });
  if (turn !== latestExpansion) return;
  field("query").ariaInvalid = String(!valid);
  byId("expansion").replaceChildren(...shown);
}

/** @param {File[]} files */
function choose(files) {
  chosen = files;
  if (files.length === 0) {
    field("file").value = "";
    byId("file-name").textContent = "Drop images here, or choose some";
    byId("file-size").textContent = "JPEG, PNG, GIF, WebP, AVIF, HEIC, TIFF, SVG, PDF and more";
    return;
  }
  byId("file-name").textContent = files.length === 1 ? files[0].name : counted(files.length, "file");
  byId("file-size").textContent = bytes(files.reduce((sum, file) => sum + file.size, 0));
  field("query").focus();
}

/** One file on its way, and its row in the list. */
class Upload {
  /** @param {File} file */
  constructor(file) {
    this.file = file;
    this.path = pathOf(file.name);
    this.query = query();
    this.name = element("span", {}, this.path);
    this.status = element("span", { className: "row" });
    this.notes = element("div", { className: "whole" });
    this.row = element("li", {}, this.name, quiet(bytes(file.size)), this.status, this.notes);
  }

  /**
   * Sends the file and follows its job. A failure is shown in the row, so that the other files go on.
   * @param {boolean} replace
   * @param {boolean} [showJob] Shows the job's variants below the list too.
   */
  async run(replace, showJob = false) {
    this.notes.replaceChildren();
    /** @type {Job} */
    let job;
    try {
      job = await this.send(replace);
    } catch (error) {
      const exists = error instanceof Refusal && error.code === "already_exists";
      const again = button(exists ? "Replace" : "Try again", () => this.run(replace || exists, showJob));
      const why = exists ? "An original of this name exists." : messageOf(error);
      this.status.replaceChildren(isAbort(error) ? quiet("cancelled") : element("span", { className: "failed" }, "not stored"), again);
      if (!isAbort(error)) this.notes.append(element("p", { className: "error" }, why));
      return;
    }
    this.name.replaceChildren(sourceLink(this.path));
    await Promise.all([this.watch(job), showJob && follow(byId("upload-result"), job)]);
  }

  /**
   * @param {boolean} replace
   * @returns {Promise<Job>}
   */
  async send(replace) {
    const cancelling = new AbortController();
    const progress = element("progress", { value: 0, ariaLabel: `Sending ${this.path}` });
    const cancel = button("Cancel", async () => {
      cancelling.abort();
      this.status.replaceChildren(quiet("cancelled"));
    });
    this.status.replaceChildren(progress, cancel);
    unsent++;
    try {
      return await sending(() => call("PUT", `sources/${escapePath(this.path)}?${this.query}`, {
        body: this.file,
        headers: replace ? {} : { "If-None-Match": "*" },
        signal: cancelling.signal,
        onProgress: (share) => (progress.value = share),
      }));
    } finally {
      unsent--;
    }
  }

  /** @param {Job} job */
  async watch(job) {
    for (;;) {
      const state = job.counts.total === 0 ? element("span", { className: "succeeded" }, "stored") : stateOf(job);
      this.status.replaceChildren(state, element("a", { href: `#jobs/${job.id}` }, "Job"));
      if (job.finished_at !== null) break;
      job = await watching(() => call("GET", `jobs/${job.id}?wait=1s`));
    }
    // The variants of one file mostly share their warnings and their failure.
    const warnings = new Set([...job.warnings, ...job.variants.flatMap((variant) => variant.warnings)]);
    const failure = job.error ?? job.variants.find((variant) => variant.error)?.error;
    if (failure) this.notes.append(element("p", { className: "error" }, failure.message));
    this.notes.append(...warningsOf([...warnings]));
  }
}

async function uploadChosen() {
  if (chosen.length === 0) throw new Error("Choose one or more files first.");
  await describeExpansion(); // A mistake in the query is told once, and the files stay chosen.
  const uploads = chosen.map((file) => new Upload(file));
  choose([]);
  byId("upload-result").replaceChildren();
  byId("uploads").prepend(...uploads.map((upload) => upload.row));
  await Promise.all(uploads.map((upload) => upload.run(field("replace").checked, uploads.length === 1)));
}

export const showUpload = expand;

let typing = 0;
field("query").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(expand, 120);
};
field("file").onchange = () => choose([...(field("file").files ?? [])]);
byId("upload-form").onsubmit = guarded(uploadChosen);
choose([]);

onbeforeunload = (event) => {
  if (unsent > 0) event.preventDefault();
};

/** @param {DragEvent} event */
const carriesFiles = (event) => event.dataTransfer?.types.includes("Files");

document.ondragover = (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  location.hash = "upload";
  choose([...(event.dataTransfer?.files ?? [])]);
};
