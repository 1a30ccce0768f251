// The webhook methods of @lavapayments/nodejs 11.2.0. Version 8 has none.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { Lava } from "lava-v11";
import { Declarations } from "../lava/declarations.js";

const { BASALT_URL, BASALT_KEY } = process.env;
// Without a base URL the SDK would call Lava's own hosts.
assert.match(BASALT_URL ?? "", /^http:\/\/127\.0\.0\.1:\d+$/, "run this through `cargo test`");
const lava = new Lava(BASALT_KEY, { baseUrl: `${BASALT_URL}/v1/` });
const declarations = new Declarations("lava-v11");

async function call(method, ...args) {
  const answer = await lava.webhooks[method](...args);
  declarations.checkAnswer("webhooks", method, answer);
  return answer;
}

test("an endpoint is made, changed, sent a signed event, and deleted", async (t) => {
  const receiver = createServer().listen(0, "127.0.0.1");
  t.after(() => receiver.close().closeAllConnections());
  await once(receiver, "listening");
  const base = `http://127.0.0.1:${receiver.address().port}`;

  const { webhook_secret, ...made } = await call("create", { name: "Draft", url: `${base}/old` });
  const { webhook_id } = made;
  assert.deepEqual(await call("retrieve", webhook_id), made);
  assert.deepEqual(await call("update", webhook_id, {}), made);
  const changes = { name: "Production", url: `${base}/new` };
  assert.deepEqual(await call("update", webhook_id, changes), { ...made, ...changes });

  const arriving = once(receiver, "request");
  const customer = await lava.customers.create({ name: "Pat" });
  const [request, response] = await arriving;
  const body = await buffer(request);
  response.end();
  assert.deepEqual([request.method, request.url, request.headers["content-type"]], ["POST", "/new", "application/json"]);
  assert.equal(request.headers["x-webhook-signature"], createHmac("sha256", webhook_secret).update(body).digest("hex"));
  const { event, data } = JSON.parse(body);
  assert.deepEqual({ event, data }, { event: "customer.created", data: customer });

  const second = await call("create", { name: "Second", url: base });
  const page = await call("list", { limit: 1 });
  const next = await call("list", { limit: 1, cursor: page.next_cursor });
  assert.deepEqual([...page.data, ...next.data].map((it) => it.webhook_id), [second.webhook_id, webhook_id]);
  assert.equal(next.next_cursor, undefined);

  assert.deepEqual(await call("delete", webhook_id), { id: webhook_id, deleted: true });
  await assert.rejects(lava.webhooks.retrieve(webhook_id), /404/);
});
