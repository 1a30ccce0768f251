// What the checkout says of each kind of product plan, and that it charges what it said.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CARD, buy, enterCard, monthly, newCustomer, paid, press, product, purchases } from "./support-shop.js";
import { inspect, newMerchant, newPage, sees } from "./support.js";

async function openShop(t, plans) {
  const merchant = await newMerchant("Northwind AI");
  const [page, customer, search] = [await newPage(t), await newCustomer(merchant), await product(merchant, "Search API", plans)];
  async function open(fields) {
    const body = { customerRef: customer, productRef: search.reference, ...fields };
    await page.goto((await merchant.post("/v1/sdk/checkout-sessions", body)).checkoutUrl);
  }
  return { page, merchant, customer, search, open };
}

test("each kind of plan is put in words", async (t) => {
  const usageTiers = [{ minUsage: 0, maxUsage: 500, creditsPerUnit: 50 }, { minUsage: 501, creditsPerUnit: 30 }];
  const { page, merchant, search, open } = await openShop(t, [
    { name: "Growth", type: "hybrid", basePrice: 4900, billingCycle: "monthly", limit: 1000, usageTiers, features: { priority_support: true, seats: 5 } },
    { name: "Metered", type: "usage-based", billingModel: "post-paid", billingCycle: "monthly", creditsPerUnit: 100, freeUnits: 50 },
    { name: "Prepaid", type: "usage-based", creditsPerUnit: 10 },
    { name: "Lifetime", type: "one-time", price: 29900, limit: 5000 },
    monthly("Founders", 500, { maxActiveUsers: 1 }),
  ]);
  await buy(merchant, await newCustomer(merchant), search.reference, search.Founders);
  await open();
  await sees(page, "1,000 units every month.", "Beyond what is included, $0.005 per unit, then $0.003 after 500.", "Priority support", "Seats: 5", "Pay $49.00");
  assert.ok(await page.getByRole("radio", { name: "Founders Sold out" }).isDisabled());
  await inspect(page, "checkout-product-menu");
  await page.getByRole("radio", { name: "Metered" }).check();
  await sees(page, "50 units every month.", "$0.01 per unit. Charged at the end of each period.", "Card number");
  await page.getByRole("radio", { name: "Prepaid" }).check();
  await sees(page, "Each unit takes 10 credits ($0.001) from your prepaid balance.");
  assert.ok(await page.getByLabel("Card number").isHidden());
  await page.getByRole("radio", { name: "Lifetime" }).check();
  await sees(page, "None. You pay once.", "Usage stops at 5,000 units.", "Pay $299.00");
});

test("a tier and a currency are picked", async (t) => {
  const pricingOptions = [{ currency: "USD", price: 1900, default: true }, { currency: "JPY", price: 2800 }];
  const pricingTiers = [{ name: "Small", price: 1000 }, { name: "Large", price: 3000 }];
  const { page, merchant, customer, open } = await openShop(t, [monthly("Team", 1000, { pricingTiers }), monthly("Solo", 1900, { pricingOptions })]);
  await open();
  await page.getByRole("radio", { name: "Large" }).check();
  await sees(page, "Team (Large)", "Pay $30.00");
  await page.getByRole("radio", { name: "Solo" }).check();
  await page.getByLabel("Currency").selectOption("JPY");
  await sees(page, "¥2,800 on April 1, 2027");
  await enterCard(page, CARD.pays);
  await press(page, "Pay ¥2,800");
  await sees(page, "Payment complete");
  const [{ currency, amount }] = (await merchant.get(`/v1/charges?customer_id=${customer}`)).data;
  assert.deepEqual([currency, Number(amount)], ["JPY", 2800]);
});

test("a trial says when it is first paid for", async (t) => {
  const { page, merchant, customer, open } = await openShop(t, [monthly("Pro", 1900, { trialDays: 14, setupFee: 500 })]);
  await open();
  await sees(page, "Free for 14 days, until March 15, 2027.", "$19.00 on March 15, 2027", "A setup fee of $5.00 is added once.");
  await page.getByLabel("Add a card").check();
  await enterCard(page, CARD.pays);
  await inspect(page, "checkout-product-trial");
  await press(page, "Start free trial");
  await sees(page, "You are all set");
  assert.deepEqual(await paid(merchant, customer), []);
  await merchant.goTo("2027-03-15");
  assert.deepEqual((await paid(merchant, customer)).map((it) => it.split(" ")[1]), ["24.00"]);
});

test("a change of plan shows its proration, and what is refunded", async (t) => {
  const prorated = { prorationPolicy: { method: "proportional" } };
  const { page, merchant, customer, search, open } = await openShop(t, [monthly("Basic", 3000, prorated), monthly("Plus", 6000, prorated), monthly("Mini", 500)]);
  await merchant.goTo("2027-04-01");
  await buy(merchant, customer, search.reference, search.Basic);
  await merchant.goTo("2027-04-11");
  await open({ planRef: search.Mini });
  await sees(page, "$15.00 of its unused time is refunded.");
  await open();
  await sees(page, "Switch to Search API: Plus", "−$20.00", "$60.00 on May 11, 2027");
  await inspect(page, "checkout-product-change");
  await press(page, "Pay $40.00");
  await sees(page, "Payment complete");
  assert.deepEqual(await paid(merchant, customer), ["purchase 30.00", "upgrade 40.00"]);
  assert.equal((await purchases(merchant, customer))[0].planSnapshot.name, "Plus");
});

test("credits are bought for the wallet", async (t) => {
  const { page, merchant, customer, open } = await openShop(t, []);
  await open({ purpose: "credit_topup", productRef: undefined });
  await page.getByLabel("Amount").fill("20");
  await sees(page, "200,000 credits are added right away");
  await enterCard(page, CARD.pays);
  await inspect(page, "checkout-product-credits");
  await press(page, "Pay $20.00");
  await sees(page, "Payment complete");
  assert.equal((await merchant.get(`/v1/sdk/customers/${customer}/balance`)).credits, 200_000);
});
