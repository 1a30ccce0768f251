// A merchant's whole use of @lavapayments/nodejs 11.2.0. The tests run in order and build on each other.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Declarations } from "./declarations.js";
import { connect, everyPage, ids, pay, setClock } from "./support.js";

const { lava, uncalled, methods } = await connect("lava-v11");
const origin_url = "https://shop.example";
const subscription = async () => (await lava.customers.getSubscription("user 1")).subscription;
let meter, free, pro, bundle, customer;

test("the check of answers against the declared types can fail", () => {
  const check = (answer) => new Declarations("lava-v11").checkAnswer("meters", "list", answer);
  check({ data: [], has_more: false });
  assert.throws(() => check({ data: [{}], has_more: false }), /data\.0\.meter_id is undefined/);
});

test("meters", async () => {
  await setClock("2027-03-01");
  const terms = { rate_type: "fixed", tier_type: "tokens_1m", tiers: [{ start: "0", rate: "9" }] };
  const spare = await lava.meters.create({ name: "Spare", ...terms });
  const { meter_id } = await lava.meters.create({ name: "Draft", meter_slug: "chat", ...terms });
  const tiers = [
    { start: "0", rate: "5" },
    { start: "1000000", rate: "3" },
  ];
  meter = await lava.meters.update(meter_id, { name: "Chat", tiers });
  assert.deepEqual(ids(meter.tiers, "start"), [0, 1_000_000]);
  assert.deepEqual(await lava.meters.retrieve(meter_id), meter);
  assert.deepEqual(await everyPage(lava.meters.list), [meter, spare]);
  assert.deepEqual(await lava.meters.delete(spare.meter_id), { id: spare.meter_id, deleted: true });
});

test("plans and their bundles", async () => {
  const terms = { billing_interval: "month", meter_ids: [meter.meter_id] };
  free = await lava.subscriptions.createPlan({ name: "Free", period_amount: "0", included_credit: "1", ...terms });
  const { plan_id } = await lava.subscriptions.createPlan({
    name: "Draft",
    period_amount: "25",
    credit_bundles: [{ name: "Boost", cost: "10", credit_amount: "15" }],
    default_auto_top_up_bundle_index: 0,
    ...terms,
  });
  pro = await lava.subscriptions.updatePlan(plan_id, { name: "Pro", bundle_rollover_type: "full" });
  assert.deepEqual(await lava.subscriptions.retrievePlan(plan_id), pro);

  [bundle] = await everyPage(lava.creditBundles.list, { plan_id });
  assert.equal(pro.default_auto_top_up_bundle_id, bundle.credit_bundle_id);
  assert.deepEqual(await lava.creditBundles.retrieve(bundle.credit_bundle_id), bundle);

  const spare = await lava.subscriptions.createPlan({ name: "Spare", period_amount: "1", ...terms });
  await lava.subscriptions.deletePlan(spare.plan_id);
  assert.deepEqual(await everyPage(lava.subscriptions.listPlans), [pro, free]);
});

test("customers", async () => {
  await lava.customers.create({ reference_id: "user 1", name: "Pat Lee", phone: "+15555550100" });
  customer = await lava.customers.update("user 1", { email: "pat@example.com", phone: null });
  assert.deepEqual(customer.contact, { first_name: "Pat", last_name: "Lee", email: "pat@example.com", phone: "" });
  assert.deepEqual(await lava.customers.retrieve(customer.customer_id), customer);
  assert.deepEqual(await everyPage(lava.customers.list), [customer]);
  assert.equal(await subscription(), null);
});

test("a free plan, an upgrade and a bundle", async () => {
  const customer_id = "user 1";
  const started = await lava.subscriptions.create({ customer_id, plan_id: free.plan_id });
  assert.equal(started.subscription.credits.total_remaining, "1.000000000000");

  const checkout = (fields) => lava.checkoutSessions.create({ origin_url, customer_id, ...fields });
  await pay(await checkout({ checkout_mode: "subscription", plan_id: pro.plan_id }));
  await pay(await checkout({ checkout_mode: "credit_bundle", credit_bundle_id: bundle.credit_bundle_id }));
  const { subscription_id, plan, credits } = await subscription();
  assert.equal(subscription_id, started.subscription.subscription_id);
  assert.deepEqual([plan.name, credits.total_remaining], ["Pro", "41.000000000000"]);
  assert.equal((await lava.customers.retrieve("user 1")).subscription.name, "Pro");
});

test("requests and the usage report", async () => {
  const report = (request_id, fields) =>
    lava.requests.create({ request_id, customer_id: "user 1", meter_slug: "chat", ...fields });
  const first = await report("first one", { input_tokens: 900_000, metadata: { team: "a b+" } });
  const second = await report("second", { input_tokens: 100_000, output_tokens: 200_000 });
  assert.equal(second.charge.amount, "1.100000000000");
  assert.deepEqual(await lava.requests.retrieve("first one"), first);
  assert.deepEqual(await everyPage(lava.requests.list, { meter_id: meter.meter_id }), [second, first]);

  const filters = { customer_id: "user 1", metadata_filters: { team: "a b+" } };
  assert.deepEqual(await everyPage(lava.requests.list, filters), [first]);
  const usage = await lava.usage.retrieve({ start: "2027-03-01T00:00:00+05:30", ...filters });
  assert.deepEqual(ids(usage.items, "date"), ["2027-03-01"]);
  assert.equal(usage.totals.total_charge, "4.500000000000");
});

test("a usage object is billed as OpenAI returns it", async () => {
  const usage = {
    prompt_tokens: 80_000,
    completion_tokens: 20_000,
    total_tokens: 100_000,
    prompt_tokens_details: { cached_tokens: 64_000, audio_tokens: 0 },
    completion_tokens_details: { reasoning_tokens: 12_000, audio_tokens: 0 },
  };
  const left = async () => (await subscription()).credits.total_remaining;
  assert.equal(await left(), "35.400000000000");
  const request = { customer_id: "user 1", meter_slug: "chat" };
  await lava.requests.create({ request_id: "nested", ...request, usage });
  await lava.requests.create({ request_id: "spread", ...request, ...usage });
  assert.equal(await left(), "34.800000000000");
});

test("auto top-up, a renewal, a downgrade and a cancellation", async () => {
  const { subscription_id } = await subscription();
  await lava.subscriptions.update(subscription_id, { auto_top_up_bundle_id: bundle.credit_bundle_id });
  await setClock("2027-04-01");
  const renewed = await subscription();
  assert.equal(renewed.auto_top_up_bundle_id, bundle.credit_bundle_id);
  assert.equal(renewed.credits.total_remaining, "40.000000000000");

  await lava.subscriptions.create({ customer_id: "user 1", plan_id: free.plan_id });
  assert.equal((await subscription()).pending_change.name, "Free");
  assert.deepEqual(await lava.subscriptions.cancel(subscription_id), { success: true });
  const [listed] = await everyPage(lava.subscriptions.list, { customer_id: "user 1" });
  assert.equal(listed.pending_change.type, "cancellation");

  await setClock("2027-05-01");
  const ended = await everyPage(lava.subscriptions.list, { status: "cancelled" });
  assert.deepEqual(ids(ended, "subscription_id"), [subscription_id]);
});

test("errors reach the caller with their code", async () => {
  const request = { request_id: "late", customer_id: "user 1", meter_slug: "chat" };
  await assert.rejects(lava.requests.create(request), /Lava API Error: 402 .*no_active_subscription/);
  assert.deepEqual(await lava.customers.delete("user 1"), { success: true });
  await assert.rejects(lava.customers.retrieve(customer.customer_id), /Lava API Error: 404 .*"message"/);
});

test("secret keys", async () => {
  const key = await lava.secretKeys.create({ name: "Spare" });
  assert.equal((await everyPage(lava.secretKeys.list))[0].secret_key_hint, key.secret_key.slice(-4));
  await lava.secretKeys.delete(key.secret_key_id);
  assert.equal((await lava.secretKeys.list()).data.length, 1);
});

test("every billing method was called", () => {
  assert.equal(methods, 30);
  assert.deepEqual([...uncalled], []);
});
