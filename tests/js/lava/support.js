// What both versions' tests share: a client on the local server that records which of its methods
// were called, and checks each answer against the SDK's own type declarations.

import assert from "node:assert/strict";
import { Declarations } from "./declarations.js";

const { BASALT_URL, BASALT_KEY } = process.env;
// Without a base URL the SDK would call Lava's own hosts.
assert.match(BASALT_URL ?? "", /^http:\/\/127\.0\.0\.1:\d+$/, "run these through `cargo test`");

/** The gateway's resources are not billing, and webhooks have tests of their own. */
const ELSEWHERE = ["spendKeys", "models", "providers", "webhooks"];

export async function connect(packageName) {
  const { Lava } = await import(packageName);
  const sdk = new Lava(BASALT_KEY, { baseUrl: `${BASALT_URL}/v1/` });
  const declarations = new Declarations(packageName);
  const uncalled = new Set();
  const lava = {};
  for (const [name, resource] of Object.entries(sdk)) {
    if (typeof resource !== "object" || ELSEWHERE.includes(name)) continue;
    lava[name] = {};
    for (const method of Object.getOwnPropertyNames(Object.getPrototypeOf(resource))) {
      if (method === "constructor") continue;
      uncalled.add(`${name}.${method}`);
      lava[name][method] = async (...args) => {
        const answer = await resource[method](...args);
        declarations.checkAnswer(name, method, answer);
        uncalled.delete(`${name}.${method}`);
        return answer;
      };
    }
  }
  return { lava, uncalled, methods: uncalled.size };
}

/** For what the SDK has no method for. */
export async function post(path, body) {
  const response = await fetch(`${BASALT_URL}/v1/${path}`, {
    method: "POST",
    headers: { Authorization: `Bearer ${BASALT_KEY}` },
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  assert.equal(response.status, 200, JSON.stringify(answer));
  return answer;
}

export const setClock = (day) => post("test_clock", { now: `${day}T00:00:00Z` });

export const pay = (session, answers = {}) =>
  post(`checkout_sessions/${session.checkout_session_id}/complete`, {
    card: "4242424242424242",
    ...answers,
  });

/** Pages as Lava's guides do: until there is no cursor. */
export async function everyPage(list, filters = {}) {
  const items = [];
  let cursor;
  do {
    const page = await list({ ...filters, cursor, limit: 1 });
    items.push(...page.data);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export const ids = (items, field) => items.map((item) => item[field]);
