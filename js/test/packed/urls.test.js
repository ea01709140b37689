import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { createNextLoader, escapePath, Images, SignedImages, signUrl, toQuery } from "offprint";
import { awkwardPaths, command, fetchImage, offprint, photo, server, signingKey, token } from "./setup.js";

const images = new Images({ server });
const signed = new SignedImages({ server, key: signingKey });
const inAnHour = new Date(Date.now() + 3600e3);

const codeOf = async (url) => (await (await fetch(url)).json()).code;
const urlsOf = (srcset) => srcset.split(", ").map((candidate) => candidate.split(" ")[0]);

test("a signed URL reaches its original, whatever the path", async () => {
  for (const path of awkwardPaths) {
    assert.equal((await offprint.upload(path, photo)).source.path, path);
    const response = await fetch(await signed.url(path, "w=20&metadata", { expires: inAnHour }));
    assert.equal((await response.json()).source?.path, path);
    assert.equal(await fetchImage(await signed.url(path, { w: 20, background: "#fff", aspect: "3:2" })), "image/jpeg");
    assert.equal(await codeOf(images.url(path, { w: 20 })), "forbidden");
  }
});

test("a signature is that of `offprint sign`", async () => {
  const urls = [
    `/img${escapePath(awkwardPaths[5])}?w=20`,
    "img/a.jpg",
    "/img/a.jpg?",
    "/img/a&s=b.jpg?s=earlier",
    "https://images.example.com/img/é 🙂 'a' <b>.jpg?w=20&background=#fff&s=earlier",
    "/riapi/a.jpg?width=20&expires=4102444800",
  ];
  for (const url of urls) {
    const env = { ...process.env, OFFPRINT_SIGNING_KEY: signingKey };
    assert.equal(await signUrl(signingKey, url), execFileSync(command, ["sign", url], { env, encoding: "utf8", stdio: "pipe" }).trim());
  }
});

test("an expired, a changed and a foreign signature are refused", async () => {
  assert.equal(await codeOf(await signed.url("a.jpg", { w: 20 }, { expires: new Date(Date.now() - 60e3) })), "url_expired");
  const url = await signed.url("a.jpg", { w: 20 });
  assert.equal(await codeOf(url), "source_not_found");
  assert.equal(await codeOf(url.replace("w=20", "w=21")), "forbidden");
  assert.equal(await codeOf(await new SignedImages({ server, key: "another" }).url("a.jpg", { w: 20 })), "forbidden");
});

test("a signature leaves out a proxy's prefix", async () => {
  const proxied = new SignedImages({ server: "https://example.com/media/", key: signingKey });
  assert.equal(await proxied.url("a.jpg"), (await signed.url("a.jpg")).replace(server, "https://example.com/media"));
});

test("a srcset has each width once, and its URLs work", async () => {
  const path = "set/a, b.jpg";
  await offprint.upload(path, photo);
  const srcset = await signed.srcset(path, [40, 20, 40], { w: 999, format: "auto" }, { expires: inAnHour });
  assert.match(srcset, /^\S+w=20&\S+ 20w, \S+w=40&\S+ 40w$/);
  for (const url of urlsOf(srcset)) assert.equal(await fetchImage(url), "image/webp");
  assert.equal(new Images({ server: "", route: "" }).srcset("a.jpg", [20], "?w=999&flip"), "/a.jpg?flip&w=20 20w");
});

test("preset URLs and the Next.js loader need no signature", async () => {
  const path = "public/a b.jpg";
  const preset = JSON.stringify({ match: "public/**", query: "w=20;40&format=webp;jpg" });
  await fetch(`${server}/v1/presets/card`, { method: "PUT", headers: { Authorization: `Bearer ${token}` }, body: preset });
  await offprint.upload(path, photo);
  assert.equal(await fetchImage(images.url(path, { preset: "card", w: 20, format: "jpg" })), "image/jpeg");
  for (const url of urlsOf(images.srcset(path, [20, 40], { preset: "card", format: "auto" }))) {
    assert.equal(await fetchImage(url), "image/webp");
  }

  const loader = createNextLoader({ server, transforms: { preset: "card" }, widths: [40, 20] });
  for (const [width, asked] of [[16, 20], [20, 20], [21, 40], [3840, 40]]) {
    const url = loader({ src: `/${path}`, width, quality: 75 });
    assert.equal(new URL(url).searchParams.get("w"), String(asked));
    assert.equal(await fetchImage(url), "image/webp");
  }
  const open = createNextLoader({ server: "https://example.com" });
  assert.equal(open({ src: "a.jpg", width: 640, quality: 60 }), "https://example.com/img/a.jpg?format=auto&quality=60&w=640");
});

test("a query is sorted, and keeps false and lists", () => {
  assert.equal(toQuery({ w: [1, 2], strip: false, h: undefined, flip: true, tint: "#f00" }), "flip=true&strip=false&tint=%23f00&w=1;2");
});

test("a mistake is named", async () => {
  assert.throws(() => images.url("a/../b.jpg"), /must not have \. or \.\./);
  assert.throws(() => images.url("/"), /name an original/);
  assert.throws(() => images.url("a.jpg", { w: [] }), /w: the list is empty/);
  assert.throws(() => images.srcset("a.jpg", [1.5]), /whole numbers/);
  assert.throws(() => new Images({ server: "images.example.com" }), /not an address/);
  assert.throws(() => new Images({ server: undefined }), /not an address/);
  assert.throws(() => new SignedImages({ server, key: undefined }), /key to sign with is empty/);
  assert.throws(() => createNextLoader({ server })({ src: "https://example.com/a.jpg", width: 1 }), /path of an original/);
  await assert.rejects(signUrl("key", "/img/a.jpg", { expires: 3600 }), /valid Date/);
  await assert.rejects(signUrl("key", "/img/a.jpg?expires=1", { expires: inAnHour }), /two expiries/);
  await assert.rejects(signUrl("key", "/imgix/a.jpg"), /imgix/);
});
