// Generates a client from the served OpenAPI document, and uses it. test/deploy/javascript_test.go starts the server.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import typescript from "typescript";

const { SERVER: server, TOKEN: token, FOLDER: folder } = process.env;

/** The generated file imports its run-time by name, so its folder has a link to this package's node_modules. */
async function generateClient() {
  const { generateSource } = await import("oazapfts");
  const source = await generateSource(join(folder, "openapi.json"), { optimistic: true, argumentStyle: "positional" });
  const { outputText } = typescript.transpileModule(source, { compilerOptions: { module: "commonjs", target: "es2022" } });
  writeFileSync(join(folder, "client.cjs"), outputText);
  return createRequire(import.meta.url)(join(folder, "client.cjs"));
}

test("a generated client uploads, renders, lists and deletes", async () => {
  const api = await generateClient();
  api.defaults.baseUrl = server;
  api.defaults.headers = { Authorization: `Bearer ${token}` };
  const photo = new Blob([readFileSync(join(folder, "photo.jpg"))]);
  const path = "generated/a b+é.jpg";

  assert.equal((await api.upload(path, photo)).source.path, path);
  const submitted = await api.submit({ url: `/${encodeURI(path)}?w=20` });
  const job = await api.getJob(submitted.id, { wait: "1m" });
  assert.deepEqual([job.state, job.variants[0].width], ["succeeded", 20]);

  const ticket = await api.createTicket({ path: "generated/b.jpg", query: "w=30" });
  const ticketed = await api.uploadFormWithTicket(ticket.url.split("/").pop(), { file: photo }, { wait: "1m" });
  assert.equal(ticketed.variants[0].width, 30);

  const first = await api.listSources({ prefix: "generated/", limit: 1 });
  const second = await api.listSources({ prefix: "generated/", cursor: first.next_cursor });
  assert.deepEqual([...first.sources, ...second.sources].map((source) => source.path), [path, "generated/b.jpg"]);

  await api.deleteSource(path);
  await assert.rejects(api.getManifest(path), (error) => error.status === 404 && error.data.code === "source_not_found");
});
