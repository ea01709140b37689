import { escapeAll } from "./escape.js";
import { sign } from "./hmac.js";
import type { Transforms } from "./transforms.js";
import { ladder, serverBase, toTarget, type ImagesOptions } from "./urls.js";

export interface Expiry {
  /** When the URL stops working. Without it, the URL works for as long as the server has its key. */
  expires?: Date | undefined;
}

const schemeAndHost = /^https?:\/\/[^/?]*/;
const escapedByBrowsers = /[^!-~]|["'<>`{}|^#\\]/gu;
const earlierSignature = /^([^?]*)\?s=[^&]*$|^([^?]*\?.*)&s=[^&]*$/;

/**
 * Signs a URL under /img/ or /riapi/, or its path and query, byte for byte as `offprint sign` does.
 * What a browser would escape is escaped first, and an earlier signature is dropped. "%" and "?" keep their meaning.
 */
export async function signUrl(key: string, url: string, { expires }: Expiry = {}): Promise<string> {
  checkKey(key);
  const origin = schemeAndHost.exec(url)?.[0] ?? "";
  let target = `/${url.slice(origin.length).replace(/^\//, "").replace(/\?$/, "")}`;
  if (target.startsWith("/imgix/")) {
    throw new RangeError("a URL under /imgix/ takes imgix's signature; make it with an imgix library and the imgix token");
  }
  target = target.replace(escapedByBrowsers, escapeAll).replace(earlierSignature, "$1$2");
  if (expires !== undefined) {
    target = append(target, `expires=${unixSeconds(expires)}`);
  }
  const query = target.replace(/^[^?]*\??/, "");
  if (query.split("&").filter((field) => field.startsWith("expires=")).length > 1) {
    throw new RangeError("the URL would have two expiries; take expires out of its query");
  }
  const encoder = new TextEncoder();
  const signature = await sign(encoder.encode(key), encoder.encode(target));
  return origin + append(target, `s=${toBase64Url(signature)}`);
}

function checkKey(key: string): void {
  if (!key) {
    throw new TypeError("the key to sign with is empty");
  }
}

function append(target: string, field: string): string {
  return target + (target.includes("?") ? "&" : "?") + field;
}

function unixSeconds(time: Date): number {
  if (!(time instanceof Date) || Number.isNaN(time.getTime())) {
    throw new TypeError("expires: it must be a valid Date");
  }
  return Math.floor(time.getTime() / 1000);
}

function toBase64Url(bytes: Uint8Array): string {
  const base64 = btoa(String.fromCharCode(...bytes));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export interface SignedImagesOptions extends ImagesOptions {
  /** One of the server's signing keys. Keep it out of pages. */
  key: string;
}

/** Builds signed delivery URLs. */
export class SignedImages {
  readonly #server: string;
  readonly #route: string;
  readonly #key: string;

  constructor({ server, route = "/img", key }: SignedImagesOptions) {
    checkKey(key);
    this.#server = serverBase(server);
    this.#route = route;
    this.#key = key;
  }

  /** Returns the signed URL of one variant of an original. */
  async url(path: string, transforms?: Transforms, expiry?: Expiry): Promise<string> {
    // A path in the server's address is a proxy's prefix. The server never sees it, so the signature leaves it out.
    return this.#server + (await signUrl(this.#key, this.#route + toTarget(path, transforms), expiry));
  }

  /** Returns the value of a srcset attribute, with one signed URL for each width. */
  async srcset(path: string, widths: readonly number[], transforms: Transforms = {}, expiry?: Expiry): Promise<string> {
    const candidates = ladder(widths, transforms).map(async (step) => `${await this.url(path, step.transforms, expiry)} ${step.width}w`);
    return (await Promise.all(candidates)).join(", ");
  }
}
