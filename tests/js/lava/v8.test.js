// A merchant's whole use of @lavapayments/nodejs 8.1.0, which has the legacy spellings. The tests
// run in order and build on each other.

import assert from "node:assert/strict";
import { test } from "node:test";
import { connect, everyPage, ids, pay, post, setClock } from "./support.js";

const { lava, uncalled, methods } = await connect("lava-v8");
const checkout = (fields) => lava.checkoutSessions.create({ origin_url: "https://shop.example/", ...fields });
const subscription = async () => (await lava.connections.getSubscription(connection_id)).subscription;
let meter, basic, pro, bundle, connection_id;

test("meters, subscription configs and bundles", async () => {
  await setClock("2027-03-01");
  const tiers = [{ start: "0", rate: "0.10" }];
  meter = await post("meters", { name: "Calls", rate_type: "fixed", tier_type: "minutes", tiers });
  assert.deepEqual(await lava.meters.retrieve(meter.meter_id), meter);
  assert.deepEqual(await everyPage(lava.meters.list), [meter]);

  const config = (fields) =>
    post("subscription_configs", { billing_interval: "month", product_ids: [meter.meter_id], ...fields });
  basic = await config({ name: "Basic", period_amount: "5" });
  const credit_bundles = [{ name: "Boost", cost: "10", credit_amount: "15" }];
  pro = await config({ name: "Pro", period_amount: "25", credit_bundles });
  const { subscription_config_id } = pro;
  assert.deepEqual(await lava.subscriptions.retrieveConfig(subscription_config_id), pro);
  assert.deepEqual(await everyPage(lava.subscriptions.listConfigs), [pro, basic]);

  [bundle] = await everyPage(lava.creditBundles.list, { subscription_config_id });
  assert.equal(bundle.subscription_config_id, subscription_config_id);
  assert.deepEqual(await lava.creditBundles.retrieve(bundle.credit_bundle_id), bundle);
});

test("all four kinds of checkout", async () => {
  ({ connection_id } = await pay(await checkout({ checkout_mode: "onboarding" }), { email: "pat@example.com" }));
  const connection = await lava.connections.retrieve(connection_id);
  assert.deepEqual([connection.customer.email, connection.has_lava_credit_balance], ["pat@example.com", false]);

  const { subscription_config_id } = pro;
  await pay(await checkout({ checkout_mode: "subscription", connection_id, subscription_config_id }));
  const { credit_bundle_id } = bundle;
  await pay(await checkout({ checkout_mode: "credit_bundle", connection_id, credit_bundle_id }));
  await pay(await checkout({ checkout_mode: "topup", connection_id }), { amount: "2" });
  assert.equal((await subscription()).credits.total_remaining, "42.000000000000");
  assert.deepEqual(ids(await everyPage(lava.connections.list), "has_lava_credit_balance"), [true]);
});

test("requests and the usage report", async () => {
  const request = await lava.requests.create({
    request_id: "call-1",
    connection_id,
    meter_slug: meter.meter_slug,
    input_seconds: 2,
    output_seconds: 5,
    metadata: { line: "support" },
  });
  assert.equal(request.fee.amount, "0.011666666667");
  assert.deepEqual(await lava.requests.retrieve("call-1"), request);

  const filters = { connection_id, meter_id: meter.meter_id, metadata_filters: { line: "support" } };
  assert.deepEqual(await everyPage(lava.requests.list, filters), [request]);
  const usage = await lava.usage.retrieve({ start: "2027-02-28T00:00:00Z", end: "2027-03-01T12:00:00Z", ...filters });
  assert.deepEqual(ids(usage.items, "total_fee_amount"), ["0.000000000000", "0.011666666667"]);
});

test("a downgrade, a cancellation and a deletion", async () => {
  const { subscription_config_id } = basic;
  await pay(await checkout({ checkout_mode: "subscription", connection_id, subscription_config_id }));
  const { subscription_id, pending_change } = await subscription();
  assert.equal(pending_change.subscription_config_id, subscription_config_id);

  await setClock("2027-04-01");
  assert.deepEqual(await lava.subscriptions.cancel(subscription_id), { success: true });
  const [listed] = await everyPage(lava.subscriptions.list, { connection_id, status: "all" });
  assert.deepEqual([listed.plan.name, listed.pending_change.type], ["Basic", "cancellation"]);

  assert.deepEqual(await lava.connections.delete(connection_id), { success: true });
  await assert.rejects(subscription(), /Lava API Error: 404/);
});

test("every billing method was called", () => {
  assert.equal(methods, 17);
  assert.deepEqual([...uncalled], []);
});
