// A merchant's own site on loopback, and the two ways in which it shows a checkout.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("checkout-host.jsx", import.meta.url))],
  bundle: true,
  write: false,
  jsx: "automatic",
  define: { "process.env.NODE_ENV": '"production"' },
});

/** Starts a site with an origin of its own. */
export async function startSite() {
  const server = createServer((request, response) => {
    const isScript = request.url === "/host.js";
    response.setHeader("content-type", isScript ? "text/javascript" : "text/html; charset=utf-8");
    response.end(isScript ? outputFiles[0].text : '<!doctype html><div id="root"></div><script src="/host.js"></script>');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

export const site = await startSite();
export const links = { origin_url: site, success_url: `${site}/thanks`, cancel_url: `${site}/pricing` };

export const tokenFor = (secret, base) => btoa(JSON.stringify({ secret, base }));

/** Opens the hook's frame on a site, and gives that frame. */
export async function embed(page, token, origin = site) {
  await page.goto(`${origin}/?token=${encodeURIComponent(token)}`);
  await page.getByRole("button", { name: "Open checkout" }).click();
  return (await page.locator("iframe").elementHandle()).contentFrame();
}

/** What the hook's callbacks were given. */
export const heard = async (page) => JSON.parse(await page.locator("output").innerText());

export const hosted = {
  name: "hosted",
  async open(page, session) {
    await page.goto(session.url);
    return page;
  },
  finish: (page) => page.waitForURL(links.success_url),
};

export const embedded = {
  name: "embedded",
  async open(page, session) {
    const frame = await embed(page, session.checkout_session_token);
    await frame.waitForURL(/embed/);
    return frame;
  },
  async finish(page, session, merchant) {
    const { success } = await heard(page);
    const { customer_id } = await merchant.get(`/v1/checkout_sessions/${session.checkout_session_id}`);
    assert.deepEqual(success, { checkoutSessionId: session.checkout_session_id, connectionId: customer_id });
    assert.equal(await page.locator("iframe").count(), 0);
  },
};
