// A new merchant's first hour, with no call to the API but the report of usage.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { field, follow, open, press, signedIn } from "./dashboard-support.js";
import { BASALT_URL, inspect, newMerchant, newPage, sees } from "./support.js";

async function figures(page, ...names) {
  await open(page, "Overview");
  return Promise.all(names.map((name) => page.locator(`[data-figure="${name}"]`).innerText()));
}

test("every empty page says what to do next", async (t) => {
  const visitor = await newPage(t);
  await visitor.goto(`${BASALT_URL}/dashboard`);
  await visitor.getByLabel("Secret key").fill("aks_test_wrong");
  await press(visitor, "Sign in");
  await sees(visitor, "That secret key is not valid");
  await inspect(visitor, "dashboard-sign-in");

  const page = await signedIn(t, (await newMerchant()).key);
  for (const [name, advice] of [
    ["Overview", "Three steps to your first payment"],
    ["Customers", "Whoever completes a checkout link becomes one"],
    ["Charges", "The first comes when somebody pays"],
    ["Meters", "Create one to put a price on"],
    ["Plans", "Create one, then send a customer"],
    ["Products", "Create one, and give it the plans"],
    ["Checkout links", "Create a plan or a product first"],
    ["Webhooks", "Add one, and your server is told"],
  ]) {
    await open(page, name);
    await sees(page, advice);
    await inspect(page, `dashboard-empty-${name.toLowerCase().replace(" ", "-")}`);
  }
  await press(page, "Sign out");
  await sees(page, "Sign in to your dashboard");
});

test("from a meter and a plan to a renewal on the overview, and on to the portal", async (t) => {
  const merchant = await newMerchant();
  const page = await signedIn(t, merchant.key);

  await follow(page, "Create a meter");
  await field(page, "Name").fill("Chat tokens");
  await field(page, "Rate").first().fill("5");
  await field(page, "From").last().fill("a million");
  await field(page, "Rate").last().fill("3");
  await press(page, "Create meter");
  await sees(page, "From must be a number such as 1000000.");
  await inspect(page, "dashboard-meter-refused");
  await field(page, "From").nth(1).fill("1000000");
  await press(page, "Create meter");
  await sees(page, "chat-tokens", "$5.00 per million tokens", "$3.00 per million tokens after 1,000,000 tokens");

  await open(page, "Plans");
  await follow(page, "New plan");
  await field(page, "Name").fill("Starter");
  await page.getByRole("textbox", { name: /^Price/ }).fill("25");
  await field(page, "Included credit").fill("20");
  for (const [name, cost] of [["Mistake", "1"], ["Small", "10"]]) {
    await field(page, "Bundle name").last().fill(name);
    await field(page, "Cost").last().fill(cost);
    await field(page, "Credit given").last().fill("12");
    await press(page, "Add a bundle");
  }
  await press(page, "Remove");
  await press(page, "Create plan");
  await sees(page, "$25.00 per month");
  const [plan] = (await merchant.get("/v1/plans")).data;
  assert.deepEqual(plan.credit_bundles.map((it) => it.name), ["Small"]);

  await press(page, "Checkout link");
  await press(page, "Copy");
  await sees(page, "Copied");
  await inspect(page, "dashboard-link");
  const buyer = await newPage(t);
  await buyer.goto(await page.evaluate(() => navigator.clipboard.readText()));
  await buyer.getByLabel(/^E-?mail/i).fill("billing@example.com");
  await buyer.getByLabel("Card number").fill("4242 4242 4242 4242");
  await buyer.locator("button.primary").click();
  await buyer.locator(".outcome .good").waitFor();

  // A million tokens at 5 and seven million at 3 are 26: 6 more than the credit.
  const [{ customer_id }] = (await merchant.get("/v1/customers")).data;
  await merchant.post("/v1/requests", { request_id: "req_1", customer_id, meter_slug: "chat-tokens", input_tokens: 8_000_000 });
  const shown = ["recurring", "collected", "failed", "credit", "owed"];
  assert.deepEqual(await figures(page, ...shown, "usage"), ["$25.00", "$25.00", "$0.00", "$0.00", "$6.00", "$26.00"]);

  await open(page, "Test clock");
  await press(page, "Forward a month");
  await sees(page, "The clock stands at Apr 1, 2027, 00:00 UTC, and all that fell due is done.");
  await inspect(page, "dashboard-clock");
  assert.deepEqual(await figures(page, ...shown), ["$25.00", "$31.00", "$0.00", "$20.00", "$0.00"]);
  await follow(page, "90 days");
  await sees(page, "$56.00", "2 payments");

  await open(page, "Customers");
  await follow(page, "billing@example.com");
  await sees(page, "Chat tokens: 8,000,000 tokens", "req_1", "Renewal of $31.00");
  await follow(page, "Adjust balance");
  await field(page, "Balance").selectOption("bundle");
  await field(page, "Amount").fill("3.50");
  await field(page, "Reason").fill("Sorry for the outage");
  await press(page, "Adjust balance");
  await sees(page, "The balance was adjusted.", "Sorry for the outage", "$23.50");
  await follow(page, "Renewal");
  await field(page, "Amount").fill("6");
  await press(page, "Refund");
  await sees(page, "A refund of $6.00 is on its way.", "Partly refunded");

  await follow(page, "billing@example.com");
  await press(page, "Cancel at period end");
  await sees(page, "The cancellation is scheduled.");
  await press(page, "Portal link");
  await follow(page, "Open");
  await page.waitForURL(/\/portal\//);
  await sees(page, "Starter", "$23.50", "$31.00", "May 1, 2027");
});

test("a delivery that failed is seen and replayed", async (t) => {
  let status = 500;
  const receiver = createServer((request, response) => response.writeHead(status).end("<b>Not now</b>"));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  t.after(() => receiver.close().closeAllConnections());
  const page = await signedIn(t, (await newMerchant()).key);
  const reloadUntil = async (text) => {
    const deadline = Date.now() + 120_000;
    while (!(await page.getByRole("main").innerText()).includes(text)) {
      assert.ok(Date.now() < deadline, `never saw ${text}`);
      await page.waitForTimeout(100);
      await page.reload();
    }
  };

  await open(page, "Webhooks");
  await follow(page, "New endpoint");
  await field(page, "Name").fill("Production");
  await field(page, "URL").fill(`http://127.0.0.1:${receiver.address().port}/billing`);
  await page.getByRole("checkbox", { name: "customer.created" }).check();
  await inspect(page, "dashboard-webhook-form");
  await press(page, "Add endpoint");
  await sees(page, "Deliveries are signed with this secret");
  const endpoint = page.url();

  await open(page, "Customers");
  await follow(page, "New customer");
  await field(page, "Name").fill("Unicorn Parking");
  await press(page, "Create customer");
  await sees(page, "The customer was created.");
  await inspect(page, "dashboard-empty-customer");
  await page.goto(endpoint);
  await reloadUntil("HTTP 500");
  await inspect(page, "dashboard-deliveries");

  await follow(page, "customer.created");
  await sees(page, "<b>Not now</b>");
  await inspect(page, "dashboard-delivery");
  status = 200;
  await press(page, "Replay");
  await sees(page, "customer.created is being sent again.");
  await reloadUntil("HTTP 200");
});
