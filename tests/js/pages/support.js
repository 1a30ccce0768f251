// A real browser for the tests of pages, and the few calls that set their scenes.
//
// CHROMIUM names the browser if it is not on PATH. With BASALT_SCREENSHOTS set to a folder,
// `inspect` saves every page there at phone and desktop width, light and dark.

import assert from "node:assert/strict";
import { existsSync, mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import axe from "axe-core";
import { chromium } from "playwright-core";

export const BASALT_URL = process.env.BASALT_URL;
const PATIENCE = 120_000;
export const PHONE = { width: 375, height: 740 };
const DESKTOP = { width: 1200, height: 800 };

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const folders = (process.env.PATH ?? "").split(delimiter);
  const paths = folders.flatMap((folder) => names.map((name) => join(folder, name)));
  const found = process.env.CHROMIUM ?? paths.find(existsSync);
  assert.ok(found, "install Chromium (apt-get install chromium), or set CHROMIUM to its path");
  return found;
}

// One browser serves a whole test file.
const browser = await chromium.launch({
  executablePath: findChromium(),
  timeout: PATIENCE,
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    // No name but our own resolves, so no page can reach beyond this machine.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
  ],
});
after(() => browser.close());

/** A page with cookies of its own. The test fails if a script throws or the policy blocks something. */
export async function newPage(t, { mayBeBlocked = false, ...options } = {}) {
  const context = await browser.newContext({ viewport: DESKTOP, reducedMotion: "reduce", ...options });
  context.setDefaultTimeout(Number(process.env.BASALT_BROWSER_PATIENCE ?? PATIENCE));
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    if (!mayBeBlocked && /Content Security Policy/.test(message.text())) faults.push(message.text());
  });
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  return page;
}

/** Waits until each text shows on a page or in a frame, and says what is there if it never does. */
export async function sees(place, ...texts) {
  for (const text of texts) {
    try {
      await place.getByText(text).filter({ visible: true }).first().waitFor();
    } catch (cause) {
      assert.fail(`no "${text}" in:\n${await place.locator("body").innerText()}\n${cause}`);
    }
  }
}

/** Fails on a serious fault that axe finds, light or dark, and on sideways scrolling on a phone. */
export async function inspect(place, name) {
  const page = place.page?.() ?? place;
  await place.waitForLoadState();
  await place.evaluate(axe.source);
  for (const [colorScheme, viewport] of [["dark", PHONE], ["light", DESKTOP]]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    assert.deepEqual(await place.evaluate(findFaults), [], `${name}, ${colorScheme}`);
  }
  if (process.env.BASALT_SCREENSHOTS) await photograph(page, name, process.env.BASALT_SCREENSHOTS);
}

async function findFaults() {
  const { violations } = await window.axe.run({ iframes: false, preload: false, resultTypes: ["violations"] });
  const serious = violations.filter((it) => ["serious", "critical"].includes(it.impact));
  const faults = serious.flatMap((it) => it.nodes.map((node) => `${it.id}: ${node.html}`));
  const { scrollWidth, clientWidth } = document.documentElement;
  return scrollWidth > clientWidth ? [...faults, "the page scrolls sideways"] : faults;
}

async function photograph(page, name, folder) {
  mkdirSync(folder, { recursive: true });
  for (const [width, viewport] of Object.entries({ phone: PHONE, desktop: DESKTOP })) {
    await page.setViewportSize(viewport);
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: join(folder, `${name}.${width}.${colorScheme}.png`), fullPage: true });
    }
  }
}

/** Calls basalt with a key, and fails unless it answers 2xx. */
export function client(key = process.env.BASALT_KEY) {
  const call = (method) => async (path, body) => {
    const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
    const response = await fetch(BASALT_URL + path, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    assert.ok(response.ok, `${method} ${path}: ${response.status} ${text}`);
    return text ? JSON.parse(text) : undefined;
  };
  return { key, get: call("GET"), post: call("POST"), put: call("PUT"), patch: call("PATCH"), delete: call("DELETE") };
}

/** A client for a new sandbox merchant, whose clock stands at 2027-03-01. */
export async function newMerchant(name = "Acme") {
  const made = await client(process.env.BASALT_ADMIN_TOKEN).post("/admin/merchants", { name, mode: "sandbox" });
  const merchant = { ...client(made.secret_key), id: made.merchant_id };
  merchant.goTo = (day) => merchant.post("/v1/test_clock", { now: `${day}T00:00:00Z` });
  await merchant.goTo("2027-03-01");
  return merchant;
}
