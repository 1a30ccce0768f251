// A new merchant and their first customer, with no call to the API but the report of usage and checks.
// `desk` is the merchant's page, and `page` the customer's.

import assert from "node:assert/strict";
import { test } from "node:test";
import { field, follow, open, press, signedIn } from "./dashboard-support.js";
import { CARD, confirm, enterCard, paid, subscription } from "./support-shop.js";
import { inspect, newMerchant, newPage, sees } from "./support.js";

test("from sign-in to a renewal on the overview, and through every action of the portal", async (t) => {
  const merchant = await newMerchant("Northwind AI");
  const [desk, page] = [await signedIn(t, merchant.key), await newPage(t)];
  await createMeter(desk);
  await createPlans(desk);
  const starter = (await merchant.get("/v1/plans")).data.find((it) => it.name === "Starter");
  assert.deepEqual(starter.credit_bundles.map((it) => it.name), ["Small"]);
  await checkOut(desk, page);

  // A million tokens at 5 and seven million at 3 are 26: 6 more than the credit.
  const [{ customer_id }] = (await merchant.get("/v1/customers")).data;
  await merchant.post("/v1/requests", { request_id: "req_1", customer_id, meter_slug: "chat-tokens", input_tokens: 8_000_000 });
  await overviewShows(desk, { recurring: "$25.00", collected: "$25.00", failed: "$0.00", credit: "$0.00", owed: "$6.00", usage: "$26.00" });
  await forwardAMonth(desk, "Apr 1, 2027");
  await inspect(desk, "dashboard-clock");
  await overviewShows(desk, { recurring: "$25.00", collected: "$31.00", failed: "$0.00", credit: "$20.00", owed: "$0.00" });
  await follow(desk, "90 days");
  await sees(desk, "$56.00", "2 payments");
  await adjustRefundAndCancel(desk);

  await press(desk, "Portal link");
  await page.goto(await desk.getByRole("link", { name: "Open", exact: true }).getAttribute("href"));
  const pending = async () => (await subscription(merchant, customer_id)).pending_change?.type;
  await resume(page);
  await readReceipt(page);
  await buyBundle(page);
  await setAutoTopUp(page);
  await changePlan(page);
  await replaceCard(page);
  await cancel(page);
  assert.equal(await pending(), "cancellation");
  await resume(page);
  assert.equal(await pending(), undefined);

  await forwardAMonth(desk, "May 1, 2027");
  await overviewShows(desk, { recurring: "$100.00", collected: "$0.00", failed: "$100.00", credit: "$0.00" });
  await payWhatIsPastDue(page);
  await overviewShows(desk, { recurring: "$100.00", collected: "$100.00", failed: "$0.00", credit: "$100.00" });
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00", "renewal 31.00", "bundle 10.00", "upgrade 100.00", "renewal 100.00"]);
});

async function createMeter(desk) {
  await follow(desk, "Create a meter");
  await field(desk, "Name").fill("Chat tokens");
  await field(desk, "Rate").first().fill("5");
  await field(desk, "From").last().fill("a million");
  await field(desk, "Rate").last().fill("3");
  await press(desk, "Create meter");
  await sees(desk, "From must be a number such as 1000000.");
  await inspect(desk, "dashboard-meter-refused");
  await field(desk, "From").nth(1).fill("1000000");
  await press(desk, "Create meter");
  await sees(desk, "chat-tokens", "$5.00 per million tokens", "$3.00 per million tokens after 1,000,000 tokens");
}

async function createPlans(desk) {
  async function begin(name, price, inPortal) {
    await follow(desk, "New plan");
    await field(desk, "Name").fill(name);
    await desk.getByRole("textbox", { name: /^Price/ }).fill(price);
    if (inPortal) await desk.getByLabel("Customers can pick this plan").check();
  }
  await open(desk, "Plans");
  await begin("Starter", "25", true);
  await field(desk, "Included credit").fill("20");
  for (const [name, cost] of [["Mistake", "1"], ["Small", "10"]]) {
    await field(desk, "Bundle name").last().fill(name);
    await field(desk, "Cost").last().fill(cost);
    await field(desk, "Credit given").last().fill("12");
    await press(desk, "Add a bundle");
  }
  await press(desk, "Remove");
  await press(desk, "Create plan");
  for (const [name, price, inPortal] of [["Scale", "100", true], ["Staff", "0", false]]) {
    await begin(name, price, inPortal);
    await press(desk, "Create plan");
  }
  await sees(desk, "$25.00 per month", "$100.00 per month", "Staff");
}

async function checkOut(desk, page) {
  await press(desk, "Checkout link");
  await press(desk, "Copy");
  await sees(desk, "Copied");
  await inspect(desk, "dashboard-link");
  await page.goto(await desk.evaluate(() => navigator.clipboard.readText()));
  await page.getByLabel("Email").fill("billing@example.com");
  await enterCard(page, CARD.pays);
  await press(page, "Pay $25.00");
  await sees(page, "Payment complete");
}

async function overviewShows(desk, expected) {
  await open(desk, "Overview");
  const shown = {};
  for (const name of Object.keys(expected)) shown[name] = await desk.locator(`[data-figure="${name}"]`).innerText();
  assert.deepEqual(shown, expected);
}

async function forwardAMonth(desk, day) {
  await open(desk, "Test clock");
  await press(desk, "Forward a month");
  await sees(desk, `The clock stands at ${day}, 00:00 UTC, and all that fell due is done.`);
}

async function adjustRefundAndCancel(desk) {
  await open(desk, "Customers");
  await follow(desk, "billing@example.com");
  await sees(desk, "Chat tokens: 8,000,000 tokens", "req_1", "Renewal of $31.00");
  await follow(desk, "Adjust balance");
  await field(desk, "Balance").selectOption("bundle");
  await field(desk, "Amount").fill("3.50");
  await field(desk, "Reason").fill("Sorry for the outage");
  await press(desk, "Adjust balance");
  await sees(desk, "The balance was adjusted.", "Sorry for the outage", "$23.50");
  await follow(desk, "Renewal");
  await field(desk, "Amount").fill("6");
  await press(desk, "Refund");
  await sees(desk, "A refund of $6.00 is on its way.", "Partly refunded");
  await follow(desk, "billing@example.com");
  await press(desk, "Cancel at period end");
  await sees(desk, "The cancellation is scheduled.");
}

async function resume(page) {
  await sees(page, "Your plan ends on May 1, 2027");
  await press(page, "Resume plan");
  await sees(page, "Renews on May 1, 2027");
}

async function readReceipt(page) {
  await page.getByRole("link", { name: "Receipt for Starter, renewal" }).click();
  await sees(page, "Apr 1, 2027, 00:00 UTC", /Total paid \(USD\)\s*\$31.00/, /Paid after refunds\s*\$25.00/);
  await follow(page, "Back to billing");
}

async function buyBundle(page) {
  await sees(page, /Credit left\s*\$23.50/);
  assert.equal(await page.getByText("Mistake").count(), 0);
  await press(page, "Buy Small");
  await confirm(page, "Pay $10.00");
  await sees(page, /Credit left\s*\$35.50/, /Bought credit expires on May 1, 2027\s*\$15.50/);
}

async function setAutoTopUp(page) {
  for (const [label, threshold, answer] of [
    ["$12.00 of credit for $10.00", "-1", "Threshold must be from 0 to 10,000."],
    ["$12.00 of credit for $10.00", "5", "Whenever your credit falls to $5.00, your card is charged $10.00 for $12.00 more."],
    ["Nothing (off)", "5", "Off. No credit is bought"],
  ]) {
    await page.getByText("Change auto top-up").click();
    await page.getByLabel("Buy automatically").selectOption({ label });
    await page.getByLabel("When credit falls to").fill(threshold);
    await press(page, "Save auto top-up");
    await sees(page, answer);
  }
}

async function changePlan(page) {
  await follow(page, "Change plan");
  await inspect(page, "portal-plans");
  assert.deepEqual(await page.locator("h2").allInnerTexts(), ["Starter", "Scale"]);
  await press(page, "Upgrade to Scale");
  await confirm(page, "Pay $100.00");
  await follow(page, "Change plan");
  await press(page, "Switch to Starter");
  await confirm(page, "Confirm the switch");
  await sees(page, "On May 1, 2027 you switch to Starter ($25.00 per month).");
  await press(page, "Keep this plan");
  await sees(page, "Your plan will go on as before.");
}

async function replaceCard(page) {
  await press(page, "Replace card");
  await page.getByRole("link", { name: "Go back" }).click();
  await press(page, "Replace card");
  await enterCard(page, CARD.declinesLater);
  await confirm(page, "Save card");
  await sees(page, "ending in 0341");
}

async function cancel(page) {
  await follow(page, "Cancel plan");
  await sees(page, "Cancel Scale?", "You keep your plan until May 1, 2027");
  await inspect(page, "portal-cancel");
  await press(page, "Cancel plan");
  await sees(page, "Your plan has been cancelled.");
}

async function payWhatIsPastDue(page) {
  await page.reload();
  assert.equal(await page.locator("h2").first().innerText(), "Your payment of $100.00 is past due");
  await sees(page, "we try again on May 2, 2027.");
  await inspect(page, "portal-past-due");
  await press(page, "Pay now");
  await page.getByLabel("Use another card").check();
  await enterCard(page, CARD.declines);
  await press(page, "Pay $100.00");
  await sees(page, "The card was declined");
  await inspect(page, "checkout-overdue");
  await enterCard(page, CARD.pays);
  await confirm(page, "Pay $100.00");
  await sees(page, "Active", /Credit left\s*\$100.00/, "ending in 4242");
}
