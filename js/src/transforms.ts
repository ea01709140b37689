import { escapeAll } from "./escape.js";
import type { Keywords } from "./keywords.js";

/** Keywords, each with a value or a list of values. A string is a query that is already escaped, such as "w=400;800". */
export type Transforms = string | { readonly [Name in keyof Keywords]?: Keywords[Name] | readonly Keywords[Name][] | undefined };

/** Returns a query without its "?". Keywords are sorted, so that equal transforms share one URL in every cache. */
export function toQuery(transforms: Transforms = {}): string {
  if (typeof transforms === "string") {
    return transforms.replace(/^\?/, "").replaceAll("#", "%23").replaceAll(" ", "%20");
  }
  const fields: string[] = [];
  for (const name of Object.keys(transforms).sort() as (keyof Keywords)[]) {
    const value = transforms[name];
    if (value === undefined) {
      continue;
    }
    const values = [value].flat();
    if (values.length === 0) {
      throw new RangeError(`${name}: the list is empty`);
    }
    fields.push(`${escapeAll(name)}=${values.map((one) => escapeAll(String(one))).join(";")}`);
  }
  return fields.join("&");
}

/** Returns transforms with some keywords set, in place of any values that they had. */
export function withKeywords(transforms: Transforms, changes: Partial<Keywords>): Transforms {
  if (typeof transforms !== "string") {
    return { ...transforms, ...changes };
  }
  const fields = toQuery(transforms).split("&");
  const kept = fields.filter((field) => field !== "" && !Object.hasOwn(changes, field.replace(/=.*/, "")));
  return [...kept, toQuery(changes)].join("&");
}
