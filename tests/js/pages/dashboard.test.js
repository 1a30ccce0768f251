// The dashboard of a new merchant: its empty pages, and its first webhook.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { field, follow, open, press, signedIn } from "./dashboard-support.js";
import { BASALT_URL, inspect, newMerchant, newPage, PHONE, sees } from "./support.js";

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

test("on a phone the menu opens over the page, and shows every section at once", async (t) => {
  const page = await signedIn(t, (await newMerchant()).key);
  const menu = page.getByRole("navigation", { name: "Dashboard" });
  await page.setViewportSize(PHONE);
  await menu.waitFor({ state: "hidden" });
  await press(page, "Menu");
  for (const link of await menu.getByRole("link").all()) {
    const { x, y, width, height } = await link.boundingBox();
    assert.ok(x + width <= PHONE.width && y + height <= PHONE.height, await link.innerText());
  }
  await open(page, "Keys");
  await sees(page, "This sign-in");
  await menu.waitFor({ state: "hidden" });
  await press(page, "Menu");
  await inspect(page, "dashboard-menu");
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
