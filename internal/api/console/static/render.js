// @ts-check
// The first view: an image, a query, and its expansion as it is typed.
import { call, escapePath } from "./api.js";
import { byId, bytes, element, field, guarded, messageOf, transformsOf } from "./dom.js";
import { follow } from "./job.js";

/** @type {File | undefined} */
let chosen;
let latestExpansion = 0;

const query = () => field("query").value.trim().replace(/^\?/, "").replaceAll("#", "%23");
const target = () => `${escapePath(field("path").value || "a.jpg")}?${query()}`;

export async function expand() {
  const turn = ++latestExpansion;
  /** @type {HTMLElement[]} */
  let shown;
  let valid = true;
  try {
    /** @type {{variants: Planned[], warnings: string[]}} */
    const { variants, warnings } = await call("POST", "expand", { url: `/${target()}` });
    shown = [
      element("strong", {}, `${variants.length} variant${variants.length === 1 ? "" : "s"}`),
      ...variants.map((variant) => element("code", {}, transformsOf(variant))),
      ...warnings.map((warning) => element("span", { className: "quiet" }, warning)),
    ];
  } catch (error) {
    [shown, valid] = [[element("span", { className: "error" }, messageOf(error))], false];
  }
  if (turn !== latestExpansion) return;
  field("query").ariaInvalid = String(!valid);
  byId("expansion").replaceChildren(...shown);
}

/** @param {File | undefined} file */
function choose(file) {
  if (!file) return;
  chosen = file;
  field("path").value = `console/${file.name}`;
  byId("file-name").textContent = file.name;
  byId("file-size").textContent = bytes(file.size);
  field("query").focus();
}

/** Without a file, the path names an original that is already stored. */
async function render() {
  const result = byId("render-result");
  result.replaceChildren(element("p", { className: "quiet", role: "status" }, "Sending…"));
  /** @type {Promise<Job>} */
  const accepted = chosen ? call("PUT", `sources/${target()}`, chosen) : call("POST", "jobs", { url: `/${target()}` });
  await follow(result, await accepted.finally(() => result.replaceChildren()));
}

let typing = 0;
field("query").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(expand, 120);
};
field("file").onchange = () => choose(field("file").files?.[0]);
byId("render-form").onsubmit = guarded(render);

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  location.hash = "render";
  choose(event.dataTransfer?.files[0]);
};
