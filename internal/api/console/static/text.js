// @ts-check
// Numbers, originals and queries as words.

/** @param {number} count */
export function bytes(count) {
  if (count < 1e3) return `${count}\u00a0B`;
  return count < 1e6 ? `${(count / 1e3).toFixed(1)}\u00a0kB` : `${(count / 1e6).toFixed(1)}\u00a0MB`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Source} source */
export function describeSource({ width, height, format, frames = 1, pages = 1, bytes: size }) {
  const parts = width ? [`${width}×${height} ${format}`] : [];
  if (frames > 1) parts.push(counted(frames, "frame"));
  if (pages > 1) parts.push(counted(pages, "page"));
  return [...parts, bytes(size)].join(", ");
}

/**
 * Returns a variant's configuration as the fields of a query.
 * @param {Planned} variant
 * @param {(keyword: string) => boolean} isWanted
 */
export function fieldsOf({ config }, isWanted) {
  return Object.entries(config).filter(([name]) => isWanted(name)).map(([name, value]) => {
    if (name === "qualityScore") return `quality=auto:${value}`;
    return value === true ? name : `${name}=${encodeURIComponent(value)}`;
  });
}

/** @param {Planned} variant */
export const transformsOf = (variant) => fieldsOf(variant, () => true).map(decodeURIComponent).join(" ") || "unchanged";

/**
 * Makes a query that was typed or pasted fit for a URL.
 * @param {string} typed
 */
export const cleanQuery = (typed) => typed.replace(/[\r\n]/g, "").trim().replace(/^\?/, "").replaceAll("#", "%23");
