// @ts-check
// The list of presets, and its form.
import { call } from "./api.js";
import { button, byId, element, field, guarded } from "./dom.js";

/** @param {Preset} preset */
function row(preset) {
  const edit = button("Edit", async () => {
    for (const part of /** @type {const} */ (["name", "match", "query", "dialect"])) field(`preset-${part}`).value = preset[part] ?? "";
    field("preset-query").focus();
  });
  const remove = button("Delete", async () => {
    await call("DELETE", `presets/${encodeURIComponent(preset.name)}`);
    await listPresets();
    edit.click(); // the form keeps it, so Save undoes a slip
  });
  edit.ariaLabel = `Edit ${preset.name}`;
  remove.ariaLabel = `Delete ${preset.name}`;
  return element("li", {}, element("strong", {}, preset.name), element("code", {}, preset.match), element("code", {}, preset.query),
    element("span", { className: "quiet" }, preset.dialect || "native"), edit, remove);
}

export async function listPresets() {
  /** @type {{presets: Preset[]}} */
  const { presets } = await call("GET", "presets");
  byId("preset-list").replaceChildren(...(presets.length ? presets.map(row) : [element("li", { className: "quiet" }, "There is no preset yet.")]));
}

byId("preset-form").onsubmit = guarded(async () => {
  const [name, match, query, dialect] = ["name", "match", "query", "dialect"].map((part) => field(`preset-${part}`).value.trim());
  await call("PUT", `presets/${encodeURIComponent(name)}`, { match, query, dialect });
  await listPresets();
});
