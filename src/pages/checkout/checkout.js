// The checkout's script: talks to the page that frames it, to Stripe, and to the server.
/* global Stripe */

/**
 * @typedef {object} Reply What the server says to a form; see `pay.rs`.
 * @property {string} [go]
 * @property {string} [problem]
 * @property {boolean} [stale]
 * @property {string} [saveCard]
 * @property {string} [authenticate]
 * @property {boolean} [waiting]
 */

const ONWARD_DELAY = 1500;
const POLL_DELAY = 2500;
const TYPING_DELAY = 250;
const NO_CONNECTION = "The connection was lost. Try again: you will not be charged twice.";
const NO_STRIPE = "The card form could not be loaded. Check your connection, and reload this page.";

const sheet = /** @type {HTMLElement} */ (document.querySelector("main"));
const order = /** @type {HTMLFormElement | null} */ (document.querySelector("form.order"));
const stripe = order ? loadStripe(order) : Promise.resolve(null);
let latestRefresh = 0;

/**
 * Tells the framing page how the checkout ended. The browser delivers it only to that origin.
 * @param {HTMLElement} button
 */
function post(button) {
  const { origin, session } = sheet.dataset;
  const { post: ending, customer } = button.dataset;
  const ids = ending === "success" ? { connectionId: customer, customerId: customer } : {};
  if (origin) parent.postMessage({ type: `lava_checkout_${ending}`, checkoutSessionId: session, ...ids }, origin);
}

/** @param {HTMLFormElement} form */
async function loadStripe(form) {
  const key = form.dataset.stripeKey;
  if (!key) return null;
  if (typeof Stripe === "undefined" && document.readyState !== "complete") {
    await new Promise((resolve) => {
      document.getElementById("provider")?.addEventListener("load", resolve);
      addEventListener("load", resolve);
    });
  }
  if (typeof Stripe === "undefined") {
    tell(NO_STRIPE);
    return null;
  }
  const client = Stripe(key);
  const box = document.getElementById("card-element");
  const { color, fontFamily } = getComputedStyle(sheet);
  const card = client.elements().create("card", { style: { base: { color, fontFamily, fontSize: "16px" } } });
  if (box) card.mount(box);
  return { client, card };
}

/**
 * @param {string} text Empty to clear what was said.
 * @param {"bad" | "info"} tone
 */
function tell(text, tone = "bad") {
  const notice = Object.assign(document.createElement("div"), { className: `notice ${tone}`, textContent: text });
  notice.role = tone === "bad" ? "alert" : "status";
  document.getElementById("problem")?.replaceChildren(...(text ? [notice] : []));
}

/** @param {HTMLFormElement} form */
function fieldsOf(form) {
  return new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, String(value)]));
}

/**
 * Has the server price what is picked now, and shows that.
 * @param {HTMLFormElement} form
 */
async function refresh(form) {
  const turn = ++latestRefresh;
  const picked = [...fieldsOf(form)].filter(([name]) => ["plan", "tier", "currency", "amount"].includes(name));
  const method = form.querySelector("[name=method][value=new]:checked:not([hidden])") ? "new" : "";
  const query = new URLSearchParams([...picked, ["method", method], ["again", "1"]]);
  const answer = await fetch(`${form.action}?${query}`);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (turn !== latestRefresh) return;
  if (!page.querySelector("[data-live]")) return location.replace(form.action);
  const focused = document.activeElement?.id;
  for (const part of form.querySelectorAll("[data-live]")) {
    part.replaceChildren(...(page.getElementById(part.id)?.childNodes ?? []));
  }
  if (focused) document.getElementById(focused)?.focus();
}

/**
 * Sends the form, and does what the server asks until it has an outcome.
 * @param {HTMLFormElement} form
 * @returns {Promise<Reply>}
 */
async function pay(form) {
  const body = fieldsOf(form);
  /** @type {Reply} The bank's last question, if the customer did not get through it. */
  let failed = {};
  for (;;) {
    const answer = await fetch(form.action, { method: "POST", body, headers: { accept: "application/json" } });
    /** @type {Reply} */
    const reply = await answer.json();
    const secret = reply.saveCard ?? reply.authenticate;
    if (reply.waiting) {
      if (form.dataset.waits === undefined) tell("Waiting to hear from your bank…", "info");
      await new Promise((resolve) => setTimeout(resolve, POLL_DELAY));
      continue;
    }
    if (!secret) return reply;
    if (secret === failed.authenticate) return failed;
    const provider = await stripe;
    if (!provider) return { problem: NO_STRIPE };
    const { error, setupIntent } = reply.saveCard
      ? await provider.client.confirmCardSetup(secret, { payment_method: { card: provider.card } })
      : await provider.client.confirmCardPayment(secret);
    const problem = error?.message ?? "The card could not be checked. Please try again.";
    if (setupIntent) body.set("setup", setupIntent.id);
    else if (reply.saveCard) return { problem };
    else failed = { authenticate: secret, problem };
  }
}

/** @param {HTMLFormElement} form */
async function submit(form) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  tell("");
  try {
    const reply = await pay(form);
    if (reply.go) return location.replace(reply.go);
    if (reply.stale) await refresh(form);
    if (!reply.stale || !form.querySelector("#problem .notice")) tell(reply.problem ?? "");
  } catch {
    tell(NO_CONNECTION);
  }
  form.ariaBusy = null;
}

/** @param {HTMLFormElement} form */
function watch(form) {
  let timer = 0;
  form.addEventListener("input", ({ target }) => {
    if (!(target instanceof HTMLElement) || !target.closest("[data-choices]")) return;
    clearTimeout(timer);
    const delay = target.matches("[name=amount]") ? TYPING_DELAY : 0;
    timer = window.setTimeout(() => refresh(form).catch(() => tell(NO_CONNECTION)), delay);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void submit(form);
  });
  if (form.dataset.waits !== undefined) void submit(form);
}

document.addEventListener("click", ({ target }) => {
  const button = target instanceof Element ? target.closest("button") : null;
  if (button?.dataset.post) post(button);
  const number = order?.elements.namedItem("card");
  if (button?.dataset.card && number instanceof HTMLInputElement) {
    number.value = button.dataset.card.replace(/\d{4}(?=\d)/g, "$& ");
    button.closest("details")?.removeAttribute("open");
    number.focus();
  }
});

document.addEventListener("keydown", ({ key }) => {
  const close = document.querySelector("[data-post=cancel]");
  if (key === "Escape" && close instanceof HTMLElement && order?.ariaBusy !== "true") post(close);
});

if (order) watch(order);

// The frame covers its host's page, so the keyboard has to come along.
if (parent !== window) {
  sheet.tabIndex = -1;
  sheet.focus({ preventScroll: true });
}

const onward = document.querySelector("[data-onward]");
if (onward instanceof HTMLAnchorElement) setTimeout(() => location.replace(onward.href), ONWARD_DELAY);
else if (onward instanceof HTMLElement) post(onward);
