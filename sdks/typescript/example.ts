// Sells a plan to a customer and bills their usage. Needs BASALT_URL, and a sandbox's BASALT_KEY.

import { randomUUID } from "node:crypto";
import { connect, ok, type NewRequest } from "basalt-sdk";

const { BASALT_URL, BASALT_KEY } = process.env;
if (!BASALT_URL || !BASALT_KEY) throw new Error("set BASALT_URL and BASALT_KEY");
const basalt = connect(BASALT_URL, BASALT_KEY);

const { meter_id, meter_slug } = await ok(
  basalt.POST("/v1/meters", {
    body: { name: "Chat", rate_type: "fixed", tier_type: "tokens_1m", tiers: [{ start: "0", rate: "2" }] },
  }),
);
const { plan_id } = await ok(
  basalt.POST("/v1/plans", {
    body: { name: "Pro", period_amount: "25", billing_interval: "month", overage: "block", meter_ids: [meter_id] },
  }),
);
const { customer_id } = await ok(basalt.POST("/v1/customers", { body: { email: "pat@example.com" } }));

// A real customer pays at the session's `url`.
const session = await ok(
  basalt.POST("/v1/checkout_sessions", {
    body: { checkout_mode: "subscription", origin_url: "https://app.example", customer_id, plan_id },
  }),
);
await ok(
  basalt.POST("/v1/checkout_sessions/{id}/complete", {
    params: { path: { id: session.checkout_session_id } },
    body: { card: "4242424242424242" },
  }),
);

for (const input_tokens of [500_000, 50_000_000]) {
  const usage: NewRequest = { request_id: randomUUID(), customer_id, meter_slug, input_tokens };
  const { data, error } = await basalt.POST("/v1/requests", { body: usage });
  console.log(data ? `Charged ${data.charge.amount}` : `Refused: ${error.error.code}`);
}

const { subscription } = await ok(
  basalt.GET("/v1/customers/{id}/subscription", { params: { path: { id: customer_id } } }),
);
console.log(`Credit left: ${subscription?.credits.total_remaining}`);
