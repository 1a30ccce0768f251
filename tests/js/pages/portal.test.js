// The portal's states, and its actions on a product's plans. Those on a credit plan are in the journey.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CARD, buy, confirm, creditPlans, enterCard, follow, monthly, newCustomer, paid, press, product, purchases, subscriber, subscription } from "./support-shop.js";
import { inspect, newMerchant, newPage, sees } from "./support.js";

async function openShop(t) {
  const merchant = await newMerchant("Northwind AI");
  const page = await newPage(t);
  const open = async (customer_id) => page.goto((await merchant.post("/v1/portal_sessions", { customer_id })).url);
  return { merchant, page, open };
}

test("a subscriber sees their credit and usage, and picks among bundles", async (t) => {
  const { merchant, page, open } = await openShop(t);
  const { pro, use } = await creditPlans(merchant);
  const pat = await subscriber(merchant, pro, CARD.pays, "pat@example.com");
  // 8 million tokens at $2 a million.
  for (const [day, tokens] of [["03", 5], ["04", 10], ["08", 15], ["09", 5], ["12", 20], ["15", 10], ["16", 15]]) {
    await merchant.goTo(`2027-03-${day}`);
    await use(pat, tokens * 100_000);
  }
  await open(pat);
  await sees(page, "Renews on April 1, 2027", /Credit left\s*\$9.00/, "Spent in all: $16.00", "Visa ending in 4242");
  assert.match(await page.locator(".chart tr", { hasText: "Mar 12" }).textContent(), /\$4\.00$/);

  await press(page, "Buy Large pack");
  await confirm(page, "Pay $40.00");
  await sees(page, /Credit left\s*\$59.00/, /Bought credit expires on April 1, 2027\s*\$50.00/);
  await inspect(page, "portal-credit");

  await page.getByText("Change auto top-up").click();
  await page.getByLabel("Buy automatically").selectOption({ label: "$50.00 of credit for $40.00" });
  await page.getByLabel("When credit falls to").fill("5");
  await press(page, "Save auto top-up");
  await sees(page, "Whenever your credit falls to $5.00, your card is charged $40.00 for $50.00 more.");
  assert.equal((await subscription(merchant, pat)).auto_top_up_bundle_id, pro.credit_bundles[1].credit_bundle_id);
});

test("a receipt shows its refund, and prints without the page around it", async (t) => {
  const { merchant, page, open } = await openShop(t);
  const name = "<script>alert(1)</script>";
  const pat = await subscriber(merchant, await (await creditPlans(merchant)).plan(name, "25"), CARD.pays, "pat@example.com");
  const [{ charge_id }] = (await merchant.get(`/v1/charges?customer_id=${pat}`)).data;
  await merchant.post(`/v1/charges/${charge_id}/refunds`, { amount: "5" });
  await open(pat);
  await follow(page, `Receipt for ${name}`);
  await sees(page, charge_id, name, "from Northwind AI", "Mar 1, 2027, 00:00 UTC", "Visa ending in 4242", /Paid after refunds\s*\$20.00/);
  await inspect(page, "portal-receipt");
  await page.evaluate(() => (window.print = () => (document.title = "printed")));
  await press(page, "Print or save as PDF");
  assert.equal(await page.title(), "printed");
  await page.emulateMedia({ media: "print" });
  assert.doesNotMatch(await page.locator("body").innerText(), /Back to billing|Print or save/);
});

test("every payment is listed, fifty to a page", async (t) => {
  const { merchant, page, open } = await openShop(t);
  const daily = await (await creditPlans(merchant)).plan("Daily", "3", { billing_interval: "day" });
  const pat = await subscriber(merchant, daily, CARD.pays, "pat@example.com");
  // One payment on each of the 31 days of March, and on 22 of April.
  await merchant.goTo("2027-04-22");
  await open(pat);
  const receipts = page.getByRole("link", { name: "Receipt for" });
  await follow(page, "See all payments");
  await sees(page, "Older payments");
  assert.equal(await receipts.count(), 50);
  await follow(page, "Older payments");
  await sees(page, "Mar 1, 2027");
  await inspect(page, "portal-payments");
  assert.equal(await receipts.count(), 3);
});

test("a new card settles what is past due, unless it is declined too", async (t) => {
  const { merchant, page, open } = await openShop(t);
  const pat = await subscriber(merchant, (await creditPlans(merchant)).pro, CARD.declinesLater);
  await merchant.goTo("2027-04-01");
  await open(pat);
  await follow(page, "Cancel plan");
  await sees(page, "Your plan ends right away.");
  await follow(page, "Keep my plan");
  await press(page, "Replace card");
  await sees(page, "$25.00 is charged to this card right away.");
  await enterCard(page, CARD.declinesLater);
  await press(page, "Save card and pay");
  await sees(page, "Your overdue $25.00 is still unpaid.");
  await follow(page, "Continue");
  await sees(page, "Your payment of $25.00 is past due");
  await press(page, "Replace card");
  await enterCard(page, CARD.pays);
  await confirm(page, "Save card and pay");
  await sees(page, "Active", /Credit left\s*\$25.00/);
  assert.deepEqual(await paid(merchant, pat), ["subscription 25.00", "renewal 25.00"]);
});

test("a customer with nothing is told what to do, and subscribes", async (t) => {
  const { merchant, page, open } = await openShop(t);
  await creditPlans(merchant);
  const pat = await newCustomer(merchant);
  await open(pat);
  await sees(page, "You have no plan running", "No usage yet", "No payments yet", "No card is saved.");
  await inspect(page, "portal-empty");
  await follow(page, "Choose a plan");
  await press(page, "Subscribe to Starter");
  await enterCard(page, CARD.pays);
  await confirm(page, "Pay $10.00");
  await sees(page, /Credit left\s*\$10.00/);
});

test("a buyer of products changes plan, cancels, resumes and fills their wallet", async (t) => {
  const { merchant, page } = await openShop(t);
  const growth = { name: "Growth", type: "hybrid", basePrice: 4900, billingCycle: "monthly", limit: 1000, creditsPerUnit: 50 };
  const search = await product(merchant, "Search API", [growth, monthly("Basic", 900)]);
  await product(merchant, "Geocoding", [{ name: "Prepaid", type: "usage-based", creditsPerUnit: 10 }]);
  const customerRef = await newCustomer(merchant, "pat@example.com");
  await buy(merchant, customerRef, search.reference, search.Growth);
  for (const [day, units] of [["05", 300], ["09", 900]]) {
    await merchant.goTo(`2027-03-${day}`);
    await merchant.post("/v1/sdk/usages", { customerRef, productRef: search.reference, units });
  }
  await page.goto((await merchant.post("/v1/sdk/customers/customer-sessions", { customerRef })).customerUrl);
  await sees(page, "Receipt for Search API: Growth", "1,200 used of 1,000", /200 units to be charged at the end of this period\s*\$1.00/, "Units in all: 1,200");

  await press(page, "Change plan");
  await sees(page, "You keep Growth until April 1, 2027, and switch then.");
  await confirm(page, "Confirm the switch");
  await sees(page, "On April 1, 2027 you switch to Basic ($9.00 per month).");
  await press(page, "Keep this plan");
  await sees(page, "Renews on April 1, 2027");

  await follow(page, "Cancel plan");
  await press(page, "Cancel plan");
  await sees(page, "Your plan ends on April 1, 2027.");
  assert.ok((await purchases(merchant, customerRef))[0].cancelledAt);
  await press(page, "Resume plan");
  await sees(page, "Renews on April 1, 2027");
  assert.ok(!(await purchases(merchant, customerRef))[0].cancelledAt);

  await press(page, "See plans for Geocoding");
  await confirm(page, "Subscribe");
  await press(page, "Add credits");
  await confirm(page, "Pay $10.00");
  await sees(page, "100,000 credits");
  await page.getByText("Change auto top-up").click();
  await page.getByLabel("Top up automatically").check();
  await page.getByLabel("Monthly limit").fill("50");
  await inspect(page, "portal-products");
  await press(page, "Save auto top-up");
  await sees(page, "Whenever your balance falls to $1.00, your card is charged $10.00, up to $50.00 a month.");
  assert.deepEqual(await paid(merchant, customerRef), ["purchase 49.00", "top_up 10.00"]);
});

test("a trial that ended with no card goes on once one is added", async (t) => {
  const { merchant, page, open } = await openShop(t);
  const search = await product(merchant, "Search API", [monthly("Pro", 1900, { trialDays: 14 })]);
  const pat = await newCustomer(merchant);
  await buy(merchant, pat, search.reference, search.Pro, {});
  await open(pat);
  await sees(page, "Trial ends on March 15, 2027");
  await merchant.goTo("2027-03-20");
  await page.reload();
  await press(page, "Add a card and go on");
  await sees(page, "Pro starts now, and its $19.00");
  await enterCard(page, CARD.pays);
  await confirm(page, "Save card");
  await sees(page, "Renews on April 20, 2027");
});
