// Every page, with the demo's history behind it.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { follow, open, press, signedIn } from "./dashboard-support.js";
import { inspect, sees } from "./support.js";

/** Each stop: its name, the section to open if any, the links to follow, and what it must show. */
const TOUR = [
  ["overview", "Overview", [], "Recurring revenue by plan"],
  ["customers", "Customers", [], "Crystal Ball Forecasts"],
  ["customer", null, ["Older", "Moon Cheese Logistics"], "Credit over this cycle"],
  ["adjust", null, ["Adjust balance"], "It stays in the ledger"],
  ["customer-wallet", "Customers", ["Phoenix Egg Farms"], "Pay as you go"],
  ["charges", "Charges", [], "Renewal"],
  ["charge", null, ["Subscription"], "Take back what it bought"],
  ["charge-unpaid", "Charges", ["Unpaid", "Renewal"], "Next attempt"],
  ["meters", "Meters", [], "$0.02 per minute"],
  ["meter", null, ["Chat tokens"], "Report usage"],
  ["plans", "Plans", [], "$129.00 per month"],
  ["plan", null, ["Growth"], "When credit runs out"],
  ["products", "Products", [], "Team, Pay as you go"],
  ["product", null, ["Search API"], "$79.00 per month, and $0.01 per unit"],
  ["product-plan", null, ["Team"], "Usage tiers"],
  ["keys", "Keys", [], "This sign-in"],
  ["exports", "Exports", [], "Every change to a balance"],
];

test("every page is accessible and fits a phone", async (t) => {
  const page = await signedIn(t, process.env.BASALT_DEMO_KEY);
  for (const [name, section, links, text] of TOUR) {
    if (section) await open(page, section);
    for (const link of links) await follow(page, link);
    await sees(page, text);
    await inspect(page, `dashboard-${name}`);
  }
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download Charges")]);
  assert.match(await readFile(await download.path(), "utf8"), /^\uFEFF"charge_id",[^]*"Atlantis Dry Goods"/);
});

test("saving a form as it is changes nothing", async (t) => {
  const page = await signedIn(t, process.env.BASALT_DEMO_KEY);
  const typed = () => page.locator("form.editor").evaluate((form) => [...new FormData(form)].slice(2));
  for (const [section, ...links] of [["Meters", "Chat tokens"], ["Plans", "Growth"], ["Products", "Search API", "Team"]]) {
    await open(page, section);
    for (const link of links) await follow(page, link);
    await page.getByRole("heading", { name: links.at(-1), level: 1 }).waitFor();
    const [url, before] = [page.url(), await typed()];
    await press(page, "Save");
    await sees(page, "was saved.");
    await page.goto(url);
    assert.deepEqual(await typed(), before);
  }
});
