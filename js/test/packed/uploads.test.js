import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Offprint, uploadWithTicket, waitForTicket } from "offprint";
import { fetchImage, listen, offprint, photo, server } from "./setup.js";

test("a ticket takes one upload, and follows its job", async () => {
  const path = "tickets/100% é+?.jpg";
  const ticket = await offprint.createTicket(path, { transforms: { w: [20, 40], format: "webp" }, expiresIn: 60 });
  assert.ok(Date.parse(ticket.expires_at) < Date.now() + 62e3);
  await assert.rejects(uploadWithTicket(ticket.url, new Blob(["no picture"])), { name: "OffprintError", code: "not_an_image" });

  const shares = [];
  const accepted = await uploadWithTicket(ticket.url, photo, { onProgress: (share) => shares.push(share) });
  assert.deepEqual(shares, [1]);
  const job = await waitForTicket(ticket.url);
  assert.deepEqual([job.id, job.state, job.source.path], [accepted.id, "succeeded", path]);
  assert.deepEqual(job.variants.map((variant) => variant.width), [20, 40]);
  assert.equal(await fetchImage(job.variants[0].url), "image/webp");
  await assert.rejects(uploadWithTicket(ticket.url, photo), { code: "ticket_used" });
});

test("a ticket keeps to its limits", async () => {
  const small = await offprint.createTicket("tickets/small.jpg", { maxBytes: 10 });
  await assert.rejects(uploadWithTicket(small.url, photo.slice(0, 1000)), { status: 413, code: "body_too_large" });

  const once = await offprint.createTicket("tickets/once.jpg", { createOnly: true });
  await offprint.upload("tickets/once.jpg", photo, { createOnly: true });
  await assert.rejects(uploadWithTicket(once.url, photo), { code: "already_exists" });
  await assert.rejects(offprint.upload("tickets/once.jpg", photo, { createOnly: true }), { code: "already_exists" });
});

test("a job is started, awaited and found in the manifest", async () => {
  const path = "jobs/a #1.jpg";
  await offprint.upload(path, new Uint8Array(await photo.arrayBuffer()));
  const job = await offprint.waitForJob((await offprint.render(path, { w: 30, format: "png" })).id);
  assert.equal(job.state, "succeeded");
  assert.ok((await offprint.manifest(path)).picture.includes(job.variants[0].url));
});

test("a failed job is returned, and a refusal is thrown", async () => {
  const accepted = await offprint.upload("jobs/half.jpg", photo.slice(0, Math.floor(photo.size / 2)), { transforms: { w: 20 } });
  const job = await offprint.waitForJob(accepted.id);
  assert.deepEqual([job.state, job.variants[0].error.code], ["failed", "damaged_source"]);
  await assert.rejects(new Offprint({ server, token: "wrong" }).waitForJob(job.id), { status: 401, code: "unauthorized" });
  await assert.rejects(offprint.render("jobs/half.jpg", { w: 0 }), { status: 400, message: /whole number/ });
});

test("a wait outlasts a lost connection and a proxy's error", async (t) => {
  const answers = [
    (response) => response.destroy(),
    (response) => response.end('{"finished_at": null}'),
    (response) => response.writeHead(502).end("<h1>Bad Gateway</h1>"),
    (response) => response.end('{"finished_at": "2026-01-01T00:00:00Z", "state": "succeeded"}'),
  ];
  const address = await listen(t, (_, response) => answers.shift()(response));
  assert.equal((await waitForTicket(address)).state, "succeeded");
});

test("a signal ends a wait", async (t) => {
  const leaving = new AbortController();
  const address = await listen(t, () => leaving.abort(new Error("the user left")));
  await assert.rejects(waitForTicket(address, { signal: leaving.signal }), /the user left/);
});

test("an answer that is not Offprint's is named", async (t) => {
  const address = await listen(t, (_, response) => response.end("<h1>Welcome</h1>"));
  await assert.rejects(new Offprint({ server: address }).manifest("a.jpg"), { status: 200, code: "unexpected_answer" });
});

test("each field that the package's types declare is in the OpenAPI document", async () => {
  const { schemas } = (await (await fetch(`${server}/openapi.json`)).json()).components;
  const declarations = readFileSync("node_modules/offprint/dist/types.d.ts", "utf8");
  const interfaces = [...declarations.matchAll(/interface (\w+)[^{]*\{(.*?)^\}/gms)];
  assert.ok(interfaces.length > 5);
  const byName = { ...schemas, Failure: schemas.Job.properties.error };
  for (const [, name, body] of interfaces) {
    const { properties } = byName[name.includes("Variant") ? "Variant" : name];
    for (const [, field] of body.matchAll(/^ {4}(\w+)\??:/gm)) assert.ok(field in properties, `${name}.${field}`);
  }
});
