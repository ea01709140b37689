import { verify } from "./hmac.js";
import type { WebhookEvent } from "./types.js";

/** A request that is not a current webhook from the holder of the secret. Answer it with 400. */
export class WebhookError extends Error {
  override readonly name = "WebhookError";
}

export interface WebhookDelivery {
  /** The headers of a Fetch request, or those of a Node request. */
  headers: Headers | Record<string, string | string[] | undefined>;
  /** The body as it arrived. JSON that was parsed and printed again has other bytes, and fails. */
  body: string | Uint8Array | ArrayBuffer;
}

/** A recording of a webhook can be played back for this long. Each of the server's retries has a new timestamp. */
const toleranceSeconds = 5 * 60;

/** Checks a webhook's signature and age, as Standard Webhooks lays down, and returns its event. */
export async function verifyWebhook(secret: string, { headers, body }: WebhookDelivery): Promise<WebhookEvent> {
  const key = secret ? fromBase64(secret.replace(/^whsec_/, "")) : undefined;
  if (!key?.length) {
    throw new TypeError("the webhook secret must be whsec_ and then base64");
  }
  const content = toBytes(body);
  const id = header(headers, "webhook-id");
  const timestamp = header(headers, "webhook-timestamp");
  const signatures = header(headers, "webhook-signature");
  if (!/^\d+$/.test(timestamp) || Math.abs(Date.now() / 1000 - Number(timestamp)) > toleranceSeconds) {
    throw new WebhookError("the webhook's timestamp is not within 5 minutes of this clock");
  }

  const signed = await new Blob([`${id}.${timestamp}.`, content]).arrayBuffer();
  for (const entry of signatures.split(" ")) {
    const signature = entry.startsWith("v1,") ? fromBase64(entry.slice("v1,".length)) : undefined;
    if (signature && (await verify(key, signed, signature))) {
      return JSON.parse(new TextDecoder().decode(content)) as WebhookEvent;
    }
  }
  throw new WebhookError("the webhook's signature does not match; check the secret, and pass the body as it arrived");
}

function header(headers: WebhookDelivery["headers"], name: string): string {
  const value = isFetchHeaders(headers) ? headers.get(name) : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  if (!value) {
    throw new WebhookError(`the request has no ${name} header`);
  }
  return [value].flat().join(" ");
}

/** Frameworks bring their own Headers classes, which instanceof would miss. */
function isFetchHeaders(headers: WebhookDelivery["headers"]): headers is Headers {
  return typeof headers.get === "function";
}

function toBytes(body: WebhookDelivery["body"]): Uint8Array<ArrayBuffer> {
  if (typeof body === "string") {
    return new TextEncoder().encode(body);
  }
  if (typeof (body as Partial<ArrayBuffer> | undefined)?.byteLength !== "number") {
    throw new TypeError("body: pass the text or the bytes that arrived, not parsed JSON");
  }
  return ArrayBuffer.isView(body) ? Uint8Array.from(body) : new Uint8Array(body);
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> | undefined {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    return undefined;
  }
}
