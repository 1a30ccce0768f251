// Every state of the checkout, and what it keeps from whom. All in the sandbox.

import assert from "node:assert/strict";
import { test } from "node:test";
import { embed, heard, hosted, links, startSite, tokenFor } from "./checkout-site.js";
import { CARD, creditPlans, enterCard, follow, newCustomer, newSession, paid, press, subscriber, subscription } from "./support-shop.js";
import { BASALT_URL, inspect, newMerchant, newPage, sees } from "./support.js";

const stranger = await startSite();

async function openShop(t, options) {
  const merchant = await newMerchant("Northwind AI");
  const plans = await creditPlans(merchant);
  const sell = (plan, fields) => newSession(merchant, "subscription", { ...links, plan_id: plan.plan_id, ...fields });
  const complete = (session) => merchant.post(`/v1/checkout_sessions/${session.checkout_session_id}/complete`, { card: CARD.pays });
  return { page: await newPage(t, options), merchant, sell, complete, ...plans };
}

test("every state of the frame can be closed", async (t) => {
  const { page, merchant, sell, complete, pro } = await openShop(t);
  const expired = await sell(pro);
  await merchant.goTo("2027-03-02");
  const [open, done] = [await sell(pro), await sell(pro)];
  await complete(done);
  const states = [
    ["open", open, "Subscribe to Pro"],
    ["expired", expired, "This checkout has expired"],
    ["paid", done, "Already paid"],
    ["unavailable", await sell(pro, { customer_id: await subscriber(merchant, pro) }), "You already have this plan."],
    ["unknown", { checkout_session_token: tokenFor("css_unknown", `${BASALT_URL}/`) }, "This checkout link is not valid"],
  ];
  for (const [name, session, text] of states) {
    const frame = await embed(page, session.checkout_session_token);
    await sees(frame, text);
    await inspect(frame, `checkout-frame-${name}`);
    await press(frame, "Close");
    assert.equal((await heard(page)).cancel.checkoutSessionId, session.checkout_session_id);
  }
});

test("another site can neither frame a checkout nor hear from it", async (t) => {
  const { page, sell, pro } = await openShop(t, { mayBeBlocked: true });
  const session = await sell(pro);
  const blocked = page.waitForEvent("console", (message) => message.text().includes("frame-ancestors"));
  const refused = await embed(page, session.checkout_session_token, stranger);
  await blocked;
  assert.equal(await refused.getByText("Subscribe to Pro").count(), 0);

  // A browser that ignores the policy still delivers nothing.
  const lax = await newPage(t);
  await lax.route(/embed/, async (route) => route.fulfill({ response: await route.fetch(), headers: { "content-type": "text/html" } }));
  await lax.addInitScript(() => addEventListener("message", ({ data }) => (window.messages ??= []).push(data)));
  const frame = await embed(lax, session.checkout_session_token, stranger);
  await frame.waitForURL(/embed/);
  await press(frame, "Close");
  await frame.evaluate(() => parent.postMessage("the last one", "*"));
  assert.deepEqual(await (await lax.waitForFunction(() => window.messages)).jsonValue(), ["the last one"]);
});

test("a plan's name is only text", async (t) => {
  const { page, sell, plan } = await openShop(t);
  const name = "<script>alert(1)</script>";
  const dialogs = [];
  page.on("dialog", (dialog) => dialogs.push(dialog.dismiss()));
  await page.goto((await sell(await plan(name, "5"), { success_url: null })).url);
  assert.equal(await page.getByRole("heading").innerText(), `Subscribe to ${name}`);
  assert.equal(await page.title(), `Subscribe to ${name} · Northwind AI`);
  await page.getByLabel("Email").fill("pat@example.com");
  await page.getByText("Pick a test card").click();
  await inspect(page, "checkout-test-cards");
  await page.getByRole("button", { name: "4242" }).click();
  await press(page, "Pay $5.00");
  await sees(page, "Payment complete", name, "You can close this page.");
  await inspect(page, "checkout-complete");
  assert.deepEqual(dialogs, []);
});

test("another's address gains nothing of theirs, in whatever case it is typed", async (t) => {
  const { page, merchant, sell, pro, starter } = await openShop(t);
  const pat = await subscriber(merchant, pro, CARD.pays, "Pat@Example.com");
  const session = await sell(starter);
  await page.goto(session.url);
  await page.getByLabel("Email").fill("pat@example.com");
  await press(page, "Pay $10.00");
  await sees(page, "Card number is required.");
  assert.doesNotMatch(await page.locator("main").innerText(), /ending in|Pro/);
  await enterCard(page, CARD.alsoPays);
  await press(page, "Pay $10.00");
  await hosted.finish(page);
  const { customer_id } = await merchant.get(`/v1/checkout_sessions/${session.checkout_session_id}`);
  assert.notEqual(customer_id, pat);
  assert.deepEqual(await paid(merchant, pat), ["subscription 25.00"]);
  assert.equal((await subscription(merchant, pat)).pending_change ?? null, null);
  assert.equal((await subscription(merchant, customer_id)).credits.total_remaining, "10.000000000000");
});

test("a page that has gone stale charges nothing until it is confirmed again", async (t) => {
  const { page, merchant, sell, pro, scale } = await openShop(t);
  const customer_id = await subscriber(merchant, scale);
  await page.goto((await sell(pro, { customer_id })).url);
  await merchant.delete(`/v1/subscriptions/${(await subscription(merchant, customer_id)).subscription_id}?immediate=true`);
  await press(page, "Confirm the switch");
  await sees(page, "Your order has changed.", "Subscribe to Pro");
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 100.00"]);
  await press(page, "Pay $25.00");
  await hosted.finish(page);
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 100.00", "subscription 25.00"]);
});

test("a checkout that expires while it is open says so, and leads back", async (t) => {
  const { page, merchant, sell, pro } = await openShop(t);
  const customer_id = await newCustomer(merchant);
  await page.goto((await sell(pro, { customer_id })).url);
  await enterCard(page, CARD.pays);
  await merchant.goTo("2027-03-02");
  await press(page, "Pay $25.00");
  await sees(page, "This checkout has expired", "You have not been charged");
  await follow(page, "Go back");
  await page.waitForURL(links.cancel_url);
  assert.deepEqual(await paid(merchant, customer_id), []);
});

test("an answer that is lost on its way does not pay twice", async (t) => {
  const { page, merchant, sell, pro } = await openShop(t);
  const customer_id = await newCustomer(merchant);
  const { url } = await sell(pro, { customer_id });
  await page.goto(url);
  await page.route(url, (route) => route.fetch().then(() => route.abort()), { times: 1 });
  await enterCard(page, CARD.pays);
  await press(page, "Pay $25.00");
  await sees(page, "The connection was lost.");
  await press(page, "Pay $25.00");
  await hosted.finish(page);
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00"]);
});

test("a past-due customer is shown what is collected first", async (t) => {
  const { page, merchant, sell, pro, scale } = await openShop(t);
  const customer_id = await subscriber(merchant, pro, CARD.declinesLater);
  await merchant.goTo("2027-04-01");
  await page.goto((await sell(scale, { customer_id })).url);
  await sees(page, /Overdue payment, collected first\s*\$25.00/);
  await page.getByLabel("Use another card").check();
  await enterCard(page, CARD.pays);
  await inspect(page, "checkout-arrears");
  await press(page, "Pay $125.00");
  await hosted.finish(page);
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00", "renewal 25.00", "upgrade 100.00"]);
});

test("a free plan needs no card", async (t) => {
  const { page, merchant, sell, plan } = await openShop(t);
  const customer_id = await newCustomer(merchant);
  await page.goto((await sell(await plan("Hobby", "0", { included_credit: "2" }), { customer_id })).url);
  await sees(page, "Without a card, usage stops when your credit runs out.");
  await press(page, "Subscribe");
  await hosted.finish(page);
  assert.equal((await subscription(merchant, customer_id)).credits.total_remaining, "2.000000000000");
});

test("with no script, a top-up is priced before it is paid", async (t) => {
  const { page, merchant, pro } = await openShop(t, { javaScriptEnabled: false });
  const customer_id = await subscriber(merchant, pro);
  await page.goto((await newSession(merchant, "topup", { ...links, customer_id })).url);
  await page.getByLabel("Amount").fill("0.10");
  await press(page, "Pay $10.00");
  await sees(page, "Amount must be from 0.50 to 10000.00, in whole cents.");
  await page.getByLabel("Amount").fill("$30");
  await press(page, "Continue");
  await press(page, "Pay $30.00");
  await follow(page, "Continue");
  await hosted.finish(page);
  assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00", "top_up 30.00"]);
});
