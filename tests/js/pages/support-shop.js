// What the tests of customers' pages sell, and how a customer pays for it.

import { randomUUID } from "node:crypto";

/** Whether the merchant in BASALT_KEY pays through the stand-in for Stripe. */
export const ON_STRIPE = process.env.BASALT_PROVIDER === "stripe";

export const CARD = {
  pays: "4242424242424242",
  declines: "4000000000000002",
  declinesLater: "4000000000000341",
  alsoPays: ON_STRIPE ? "5555555555554444" : "4000000000000077",
  asksBank: "4000002760003184",
  asksBankThenDeclines: "4000008260003178",
};

export const unique = (prefix) => `${prefix}${randomUUID().slice(0, 8)}`;

/** Three monthly plans on one meter, whose first 10 million tokens cost $2 a million. */
export async function creditPlans(merchant) {
  const slug = unique("tokens-");
  const tiers = [{ start: 0, rate: "2" }, { start: 10_000_000, rate: "1.5" }];
  const meter = await merchant.post("/v1/meters", { name: "Text generation", meter_slug: slug, rate_type: "fixed", tier_type: "tokens_1m", tiers });
  const plan = (name, period_amount, more) =>
    merchant.post("/v1/plans", { name, period_amount, billing_interval: "month", in_portal: true, meter_ids: [meter.meter_id], ...more });
  const credit_bundles = [
    { name: "Small pack", cost: "10", credit_amount: "12" },
    { name: "Large pack", cost: "40", credit_amount: "50" },
  ];
  return {
    plan,
    starter: await plan("Starter", "10", { overage: "block" }),
    pro: await plan("Pro", "25", { overage_limit: "200", credit_bundles, default_auto_top_up_bundle_index: 0 }),
    scale: await plan("Scale", "100", { rollover_type: "full" }),
    use: (customer_id, input_tokens) => merchant.post("/v1/requests", { request_id: unique("r"), customer_id, meter_slug: slug, input_tokens }),
  };
}

/** A product with these plans, whose references are given by their names. */
export async function product(merchant, name, plans) {
  const { reference } = await merchant.post("/v1/sdk/products", { name });
  const made = { reference };
  for (const plan of plans) made[plan.name] = (await merchant.post(`/v1/sdk/products/${reference}/plans`, plan)).reference;
  return made;
}

export const monthly = (name, price, more) => ({ name, type: "recurring", billingCycle: "monthly", price, ...more });

export async function newCustomer(merchant, email = `${unique("pat-")}@example.com`) {
  return (await merchant.post("/v1/customers", { email })).customer_id;
}

export const newSession = (merchant, checkout_mode, fields) =>
  merchant.post("/v1/checkout_sessions", { checkout_mode, origin_url: "https://shop.example", ...fields });

/** A sandbox customer who is on a credit plan. */
export async function subscriber(merchant, plan, card = CARD.pays, email = undefined) {
  const customer_id = await newCustomer(merchant, email);
  const session = await newSession(merchant, "subscription", { customer_id, plan_id: plan.plan_id });
  await merchant.post(`/v1/checkout_sessions/${session.checkout_session_id}/complete`, { card });
  return customer_id;
}

/** A sandbox customer buys a product's plan. */
export async function buy(merchant, customerRef, productRef, planRef, answers = { card: CARD.pays }) {
  const { sessionId } = await merchant.post("/v1/sdk/checkout-sessions", { customerRef, productRef, planRef });
  await merchant.post(`/v1/checkout_sessions/${sessionId}/complete`, answers);
}

export const subscription = async (merchant, customer) => (await merchant.get(`/v1/customers/${customer}/subscription`)).subscription;
export const purchases = async (merchant, customer) => (await merchant.get(`/v1/sdk/customers/${customer}`)).purchases;

/** What a customer has paid, oldest first, such as `["subscription 25.00"]`. */
export async function paid(merchant, customer) {
  const { data } = await merchant.get(`/v1/charges?customer_id=${customer}&limit=100`);
  return data.filter((it) => it.status === "succeeded").map((it) => `${it.kind} ${it.amount}`).reverse();
}

export async function enterCard(place, number) {
  if (!ON_STRIPE) return place.getByLabel("Card number").fill(number);
  for (const [field, value] of Object.entries({ number, exp_month: "12", exp_year: "40", cvc: "123" })) {
    await place.getByPlaceholder(field, { exact: true }).fill(value);
  }
}

export const press = (place, name) => place.getByRole("button", { name, exact: true }).click();
export const follow = (place, name) => place.getByRole("link", { name }).click();

/** Confirms the checkout that an action of the portal opened, and waits to be led back. */
export async function confirm(page, label) {
  await press(page, label);
  await page.waitForURL(/\/portal\//);
}
