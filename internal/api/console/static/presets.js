// @ts-check
// The list of presets, and its form.
import { call, send } from "./api.js";
import { button, byId, element, field, guarded, warningsOf } from "./dom.js";
import { counted } from "./text.js";

/** @param {Preset} preset */
function row(preset) {
  const edit = button("Edit", async () => {
    for (const part of /** @type {const} */ (["name", "match", "query", "dialect"])) field(`preset-${part}`).value = preset[part] ?? "";
    field("preset-query").focus();
  });
  const remove = button("Delete", async () => {
    await send("DELETE", `presets/${encodeURIComponent(preset.name)}`);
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
  const rows = presets.length ? presets.map(row) : [element("li", { className: "quiet" }, "There is no preset yet.")];
  byId("preset-list").replaceChildren(...rows);
  byId("preset-saved").replaceChildren();
}

/** @param {SavedPreset} preset */
function describeSaved({ name, matches, warnings }) {
  const summary = element("p", {}, `Saved ${name}.`);
  if (matches) summary.append(` It matches ${matches.complete ? "" : "at least "}${counted(matches.count, "original")}. `);
  if (matches?.count) summary.append(element("a", { href: "#backfills" }, "Backfill them"));
  return [summary, ...warningsOf(warnings)];
}

byId("preset-form").onsubmit = guarded(async () => {
  const [name, match, query, dialect] = ["name", "match", "query", "dialect"].map((part) => field(`preset-${part}`).value.trim());
  /** @type {SavedPreset} */
  const saved = await call("PUT", `presets/${encodeURIComponent(name)}`, { body: { match, query, dialect } });
  await listPresets();
  byId("preset-saved").replaceChildren(...describeSaved(saved));
});
