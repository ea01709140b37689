import assert from "node:assert/strict";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { verifyWebhook } from "offprint";
import { listen, offprint, photo, webhookPort, webhookSecret } from "./setup.js";

test("the server's webhook verifies, and no changed one does", async (t) => {
  const path = "hooks/é.jpg";
  let deliver;
  const delivered = new Promise((resolve) => (deliver = resolve));
  await listen(t, async (request, response) => {
    const body = await buffer(request);
    response.end();
    if (JSON.parse(body).data.source.path === path) deliver({ headers: request.headers, body });
  }, webhookPort);
  const job = await offprint.upload(path, photo, { transforms: { w: 20 } });
  const { headers, body } = await delivered;

  const event = await verifyWebhook(webhookSecret, { headers, body });
  assert.deepEqual([event.type, event.data.id], ["job.succeeded", job.id]);
  const rotated = { ...headers, "webhook-signature": `v1a,b3RoZXI= v1,!!! v1,b2xk ${headers["webhook-signature"]}` };
  assert.deepEqual(await verifyWebhook(webhookSecret, { headers: new Headers(rotated), body: body.toString() }), event);
  assert.deepEqual(await verifyWebhook(webhookSecret, { headers, body: Uint8Array.from(body).buffer }), event);

  const refused = (message, delivery, secret = webhookSecret) =>
    assert.rejects(verifyWebhook(secret, { headers, body, ...delivery }), { name: "WebhookError", message });
  await refused(/does not match/, { body: `${body} ` });
  await refused(/does not match/, { headers: { ...headers, "webhook-id": "another" } });
  await refused(/does not match/, { headers: { ...headers, "webhook-signature": "v1," } });
  await refused(/does not match/, {}, "whsec_b3RoZXI=");
  await refused(/no webhook-id/, { headers: {} });
  await assert.rejects(verifyWebhook(webhookSecret, { headers, body: JSON.parse(body) }), /not parsed JSON/);
  await assert.rejects(verifyWebhook(undefined, { headers, body }), /secret must be/);

  const now = Date.now();
  for (const minutes of [-6, 6]) {
    const clock = t.mock.method(Date, "now", () => now + minutes * 60e3);
    await refused(/within 5 minutes/, {});
    clock.mock.restore();
  }
});
