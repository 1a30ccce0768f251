// One customer's whole way through the checkout, hosted and embedded, on either provider.

import assert from "node:assert/strict";
import { test } from "node:test";
import { embedded, hosted, links } from "./checkout-site.js";
import { CARD, ON_STRIPE, creditPlans, enterCard, monthly, newCustomer, newSession, paid, press, product, purchases, subscription } from "./support-shop.js";
import { BASALT_URL, client, inspect, newPage, sees } from "./support.js";

const merchant = client();
const { plan, starter, pro, scale } = await creditPlans(merchant);

for (const way of [hosted, embedded]) {
  test(`${way.name}: subscribe, buy a bundle, upgrade, downgrade and replace the card`, async (t) => {
    const page = await newPage(t);
    const look = (place, name) => inspect(place, `checkout-${ON_STRIPE ? "stripe" : "sandbox"}-${way.name}-${name}`);
    async function checkOut(mode, fields, steps) {
      const session = await newSession(merchant, mode, { ...links, ...fields });
      await steps(await way.open(page, session));
      await way.finish(page, session, merchant);
      return (await merchant.get(`/v1/checkout_sessions/${session.checkout_session_id}`)).customer_id;
    }

    const customer_id = await checkOut("subscription", { plan_id: pro.plan_id }, async (place) => {
      await sees(
        place,
        "Subscribe to Pro",
        "Test mode",
        "$25.00 on April 1, 2027, then every month until you cancel.",
        "$25.00 of credit every month. Unused credit does not carry over.",
        "Text generation: $2.00 per million tokens, then $1.50 after 10,000,000 tokens",
        "whenever it reaches $10.00 and at the end of each cycle, up to $200.00 a month.",
        "On. Whenever your credit runs out, your card is charged $10.00 for $12.00 more.",
      );
      await place.getByLabel("Email").fill("pat@example.com");
      // Stripe's card is saved and then declined; the sandbox's is declined as it is saved.
      await enterCard(place, ON_STRIPE ? CARD.declinesLater : CARD.declines);
      await press(place, "Pay $25.00");
      await sees(place, "The card was declined", "Please try another card.");
      await look(place, "declined");
      await enterCard(place, CARD.pays);
      await press(place, "Pay $25.00");
    });
    assert.equal((await merchant.get(`/v1/customers/${customer_id}`)).contact.email, "pat@example.com");

    await checkOut("credit_bundle", { customer_id, credit_bundle_id: pro.credit_bundles[0].credit_bundle_id }, async (place) => {
      await sees(place, "Buy Small pack", "$12.00 is added right away.", "expires on April 1, 2027", "ending in 4242");
      if (way === hosted) await look(place, "bundle");
      await press(place, "Pay $10.00");
    });

    await checkOut("subscription", { customer_id, plan_id: scale.plan_id }, async (place) => {
      await sees(place, "Upgrade to Scale", "You move from Pro right away", "get $100.00 more. Your billing date stays.");
      await press(place, "Pay $100.00");
    });

    await checkOut("subscription", { customer_id, plan_id: starter.plan_id }, async (place) => {
      await sees(place, "You keep Scale until April 1, 2027, and switch then.", "$10.00 on April 1, 2027", "Usage stops when your credit runs out.", /Due today\s*\$0.00/);
      if (way === hosted) await look(place, "downgrade");
      await press(place, "Confirm the switch");
    });

    await checkOut("onboarding", { customer_id }, async (place) => {
      await sees(place, "Replace your card", "Nothing is charged.");
      if (way === hosted) await look(place, "card");
      await enterCard(place, CARD.alsoPays);
      await press(place, "Save card");
    });

    await checkOut("topup", { customer_id }, async (place) => {
      await sees(place, `ending in ${CARD.alsoPays.slice(-4)}`);
      await place.getByLabel("Amount").fill("7.5");
      await press(place, "Pay $7.50");
    });

    const { plan: { name }, pending_change, credits } = await subscription(merchant, customer_id);
    assert.deepEqual([name, pending_change.type, credits.total_remaining], ["Scale", "downgrade", "144.500000000000"]);
    assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00", "bundle 10.00", "upgrade 100.00", "top_up 7.50"]);
  });
}

test("a customer picks a product's plan, is declined, and buys it", async (t) => {
  const page = await newPage(t);
  const { reference } = await product(merchant, "Search", [monthly("Basic", 900), monthly("Team", 4900, { setupFee: 1000 })]);
  const customerRef = await newCustomer(merchant);
  const { checkoutUrl } = await merchant.post("/v1/sdk/checkout-sessions", { customerRef, productRef: reference, returnUrl: links.success_url });
  await page.goto(checkoutUrl);
  await enterCard(page, CARD.declines);
  await page.getByRole("radio", { name: "Team" }).check();
  await sees(page, "Subscribe to Search: Team", /Setup fee\s*\$10.00/, "$49.00 on April 1, 2027");
  await press(page, "Pay $59.00");
  await sees(page, /declined/);
  await enterCard(page, CARD.pays);
  await press(page, "Pay $59.00");
  await hosted.finish(page);
  assert.deepEqual((await purchases(merchant, customerRef)).map((it) => it.planSnapshot.name), ["Team"]);
  assert.deepEqual(await paid(merchant, customerRef), ["purchase 59.00"]);
});

test("a customer buys a product's plan in a frame on the site that it returns to", async (t) => {
  const page = await newPage(t);
  const { reference } = await product(merchant, "Maps", [monthly("Basic", 900)]);
  const customerRef = await newCustomer(merchant);
  const { checkoutUrl, sessionId } = await merchant.post("/v1/sdk/checkout-sessions", { customerRef, productRef: reference, returnUrl: links.success_url });
  const checkout_session_token = btoa(JSON.stringify({ secret: checkoutUrl.split("/").pop(), base: `${BASALT_URL}/` }));
  const frame = await embedded.open(page, { checkout_session_token });
  await enterCard(frame, CARD.pays);
  await press(frame, "Pay $9.00");
  await embedded.finish(page, await merchant.get(`/v1/checkout_sessions/${sessionId}`), merchant);
  assert.deepEqual(await paid(merchant, customerRef), ["purchase 9.00"]);
});

if (ON_STRIPE) {
  const askBank = async (place, answer) => {
    const button = await place.getByRole("button", { name: `${answer} authentication` }).elementHandle();
    await button.click();
    await button.waitForElementState("hidden");
  };

  async function startWith(page, way, card, { plan_id, period_amount } = pro) {
    const customer_id = await newCustomer(merchant);
    const session = await newSession(merchant, "subscription", { ...links, customer_id, plan_id });
    const place = await way.open(page, session);
    await enterCard(place, card);
    await press(place, `Pay $${period_amount}`);
    await askBank(place, "Complete");
    return { customer_id, session, place };
  }

  for (const way of [hosted, embedded]) {
    test(`${way.name}: 3-D Secure fails, and then passes`, async (t) => {
      const page = await newPage(t);
      const { customer_id, session, place } = await startWith(page, way, CARD.asksBank);
      await askBank(place, "Fail");
      await place.getByRole("alert").waitFor();
      await inspect(place, `checkout-${way.name}-bank-refused`);
      assert.deepEqual(await paid(merchant, customer_id), []);
      await press(place, "Pay $25.00");
      await askBank(place, "Complete");
      await askBank(place, "Complete");
      await way.finish(page, session, merchant);
      assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00"]);
    });
  }

  test("a reload during 3-D Secure takes the same payment up again", async (t) => {
    const page = await newPage(t);
    const { customer_id } = await startWith(page, hosted, CARD.asksBank);
    await sees(page, "Complete authentication");
    // The page's first question is held back, so that it is inspected without the stand-in's dialog.
    const held = [];
    await page.route(page.url(), (route) => (route.request().method() === "POST" ? held.push(route) : route.continue()));
    await page.reload();
    await sees(page, "Your payment is under way");
    await inspect(page, "checkout-under-way");
    await page.unrouteAll();
    await Promise.allSettled(held.map((route) => route.continue()));
    await askBank(page, "Complete");
    await hosted.finish(page);
    assert.deepEqual(await paid(merchant, customer_id), ["subscription 25.00"]);
  });

  test("a card that passes 3-D Secure can still be declined", async (t) => {
    const page = await newPage(t);
    const { customer_id } = await startWith(page, hosted, CARD.asksBankThenDeclines);
    await askBank(page, "Complete");
    await sees(page, "Please try another card.");
    assert.deepEqual(await paid(merchant, customer_id), []);
  });

  test("the page says so when Stripe's script does not load", async (t) => {
    const page = await newPage(t);
    await page.route((url) => url.origin !== BASALT_URL, (route) => route.abort());
    await page.goto((await newSession(merchant, "onboarding", {})).url);
    await sees(page, "The card form could not be loaded.");
  });

  // Last, since it moves the clock.
  test("a card that always wants 3-D Secure pays what is past due from the portal", async (t) => {
    const page = await newPage(t);
    const { customer_id } = await startWith(page, hosted, CARD.asksBank, await plan("Daily", "3", { billing_interval: "day" }));
    await askBank(page, "Complete");
    await hosted.finish(page);
    async function fallPastDue(day) {
      await merchant.post("/v1/test_clock", { now: `${day}T00:00:00Z` });
      await page.goto((await merchant.post("/v1/portal_sessions", { customer_id })).url);
      await press(page, "Pay now");
    }

    await fallPastDue("2027-03-02");
    await press(page, "Pay $3.00");
    await askBank(page, "Fail");
    await page.getByRole("alert").waitFor();
    await press(page, "Pay $3.00");
    await askBank(page, "Complete");
    await sees(page, "Renews on March 3, 2027");

    // Entered anew, the card is confirmed once to be saved and once to pay.
    await fallPastDue("2027-03-03");
    await page.getByLabel("Use another card").check();
    await enterCard(page, CARD.asksBank);
    await press(page, "Pay $3.00");
    await askBank(page, "Complete");
    await askBank(page, "Complete");
    await sees(page, "Renews on March 4, 2027");
    assert.deepEqual(await paid(merchant, customer_id), ["subscription 3.00", "renewal 3.00", "renewal 3.00"]);
  });
}
