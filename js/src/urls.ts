import { escapeAll } from "./escape.js";
import { toQuery, withKeywords, type Transforms } from "./transforms.js";

/** Turns an original's path, as it is stored, into the path of a URL. The result starts with "/". */
export function escapePath(path: string): string {
  const parts = path.replace(/^\//, "").split("/");
  if (parts.join("") === "") {
    throw new RangeError("path: name an original, such as photos/a.jpg");
  }
  // A browser resolves these before it sends the request, however they are escaped, and would ask for another file.
  if (parts.includes(".") || parts.includes("..")) {
    throw new RangeError(`path: ${JSON.stringify(path)} must not have . or .. as a part`);
  }
  return `/${parts.map(escapeAll).join("/")}`;
}

/** Returns an escaped path with its query. */
export function toTarget(path: string, transforms?: Transforms): string {
  const query = toQuery(transforms);
  return query === "" ? escapePath(path) : `${escapePath(path)}?${query}`;
}

/** Checks a server's address, and returns it without a closing slash. */
export function serverBase(server: string): string {
  if (typeof server !== "string" || !/^(https?:\/\/[^/]|\/|$)/.test(server) || /[?#]/.test(server)) {
    throw new TypeError(`server: ${JSON.stringify(server)} is not an address such as https://images.example.com`);
  }
  return server.replace(/\/+$/, "");
}

export interface ImagesOptions {
  /** The server or its CDN, such as "https://images.example.com". In a page, "" is the page's own origin. */
  server: string;
  /** "/img" by default. It is "" for a host that has that route mounted at its root. */
  route?: string;
}

/** Builds delivery URLs. It holds no secret, so a page may use it. */
export class Images {
  readonly #base: string;

  constructor({ server, route = "/img" }: ImagesOptions) {
    this.#base = serverBase(server) + route;
  }

  /** Returns the URL of one variant of an original. */
  url(path: string, transforms?: Transforms): string {
    return this.#base + toTarget(path, transforms);
  }

  /** Returns the value of a srcset attribute, with one URL for each width. */
  srcset(path: string, widths: readonly number[], transforms: Transforms = {}): string {
    const candidates = ladder(widths, transforms).map((step) => `${this.url(path, step.transforms)} ${step.width}w`);
    return candidates.join(", ");
  }
}

/** Returns the transforms for each width of a srcset, narrowest first. A browser takes a repeated width for an error. */
export function ladder(widths: readonly number[], transforms: Transforms): { width: number; transforms: Transforms }[] {
  return sortedWidths(widths).map((width) => ({ width, transforms: withKeywords(transforms, { w: width }) }));
}

/** Checks widths, and returns each once, narrowest first. */
export function sortedWidths(widths: readonly number[]): number[] {
  if (widths.length === 0 || !widths.every((width) => Number.isInteger(width) && width > 0)) {
    throw new RangeError(`widths: [${widths.join(", ")}] must be one or more whole numbers above 0`);
  }
  return [...new Set(widths)].sort((a, b) => a - b);
}
