// test/deploy/javascript_test.go copies this folder into a project that has the packed tarball installed, and starts a server for it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { once } from "node:events";
import { Offprint } from "offprint";

export const { server, token, signingKey, webhookSecret, webhookPort, command } = JSON.parse(readFileSync("settings.json", "utf8"));

/** A JPEG of 1200x800. */
export const photo = new Blob([readFileSync("photo.jpg")]);

export const offprint = new Offprint({ server, token });

export const awkwardPaths = [
  "plain/a.jpg",
  "odd/a b+c,d;e=f&g.jpg",
  "odd/100% what?#.jpg",
  "odd/%41%2F.jpg",
  "odd/it's (very) *odd*!~.jpg",
  'odd/"<x>" [y] {z} ^|`\\@:$.jpg',
  "odd/é e\u0301 写真 🙂.jpg",
  "odd/...hidden/a&s=b.jpg",
];

/** Fetches a URL as a browser would, requires a success, and returns its media type. */
export async function fetchImage(url) {
  const response = await fetch(url, { headers: { Accept: "image/webp" } });
  const body = await response.text();
  assert.equal(response.status, 200, `${url}: ${body.slice(0, 300)}`);
  return response.headers.get("content-type");
}

/** Starts a server on loopback for the length of a test, and returns its address. */
export async function listen(t, handler, port = 0) {
  const listener = createServer(handler).listen(port, "127.0.0.1");
  await once(listener, "listening");
  t.after(() => {
    listener.closeAllConnections();
    listener.close();
  });
  return `http://127.0.0.1:${listener.address().port}`;
}
