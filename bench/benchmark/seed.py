"""Merchants and customers to measure with."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from .server import ADMIN_TOKEN, Server

ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
TIERS = [
    {"start": "0", "rate": "2"},
    {"start": "10000", "rate": "1.5"},
    {"start": "1000000", "rate": "1"},
]

# Copies a merchant's first customer, with their subscription and their grant. Making a hundred
# thousand through checkouts would take longer than all the measuring. It is one transaction for a
# pooler's sake, and joins no temporary table to a stored one for Citus's.
COPY_FIRST_CUSTOMER = """
BEGIN;
CREATE TEMPORARY TABLE first ON COMMIT DROP AS
    SELECT to_jsonb(c) AS customer, to_jsonb(s) AS subscription, to_jsonb(e) AS entry,
        a.merchant_id, a.due_at, e.sequence, e.cycle
    FROM accounts a
    JOIN customers c ON c.merchant_id = a.merchant_id AND c.id = a.customer_id
    JOIN subscriptions s ON s.merchant_id = a.merchant_id AND s.customer_id = a.customer_id
    JOIN entries e ON e.merchant_id = a.merchant_id AND e.customer_id = a.customer_id
    WHERE a.merchant_id = '{merchant}' AND a.customer_id = '{first}' AND e.kind = 'grant';
CREATE TEMPORARY TABLE copies ON COMMIT DROP AS
    SELECT gen_random_uuid() AS customer_id, gen_random_uuid() AS subscription_id, n
    FROM generate_series({start}, {stop} - 1) n;
INSERT INTO customers SELECT copy.* FROM first, copies, jsonb_populate_record(NULL::customers,
    customer || jsonb_build_object('id', customer_id, 'reference', 'cus_' || lpad(n::text, 8, '0'),
        'name', 'Company ' || n, 'email', 'billing' || n || '@example.com')) copy;
INSERT INTO accounts (merchant_id, customer_id, version, sequence, due_at, cycle)
    SELECT merchant_id, customer_id, 1, sequence, due_at, cycle FROM first, copies;
INSERT INTO subscriptions SELECT copy.* FROM first, copies, jsonb_populate_record(NULL::subscriptions,
    subscription || jsonb_build_object('id', subscription_id, 'customer_id', customer_id)) copy;
INSERT INTO entries SELECT copy.* FROM first, copies, jsonb_populate_record(NULL::entries,
    entry || jsonb_build_object('id', gen_random_uuid(), 'customer_id', customer_id,
        'subscription_id', subscription_id, 'charge_id', NULL, 'reason', 'Seeded')) copy;
SELECT customer_id FROM copies;
COMMIT;
"""


def public_id(prefix: str, stored: str) -> str:
    bits = uuid.UUID(stored).int
    return prefix + "".join(ALPHABET[bits >> 5 * place & 31] for place in reversed(range(26)))


def stored_id(public: str) -> uuid.UUID:
    digits = reversed(public[-26:])
    return uuid.UUID(int=sum(ALPHABET.index(it) << 5 * place for place, it in enumerate(digits)))


@dataclass
class Merchant:
    server: Server
    id: str
    key: str
    #: What the load script puts in a request to name each customer.
    targets: list[str]

    def post(self, path: str, **body: object) -> dict[str, str]:
        return self.server.post(self.key, path, body)

    def grow_to(self, customers: int) -> None:
        copied = self.server.sql(
            COPY_FIRST_CUSTOMER.format(
                merchant=stored_id(self.id),
                first=stored_id(self.targets[0]),
                start=len(self.targets),
                stop=customers,
            )
        )
        self.targets += [public_id("con_", customer) for customer in copied]


def new_merchant(server: Server) -> Merchant:
    made = server.post(ADMIN_TOKEN, "/admin/merchants", {"name": "Benchmark", "mode": "sandbox"})
    return Merchant(server, made["merchant_id"], made["secret_key"], [])


def with_credit_plan(server: Server, customers: int, clock: str | None = None) -> Merchant:
    """Customers on a paid monthly plan, whose credit a meter with three tiers draws."""
    merchant = new_merchant(server)
    if clock:
        merchant.post("/v1/test_clock", now=clock)
    meter = merchant.post(
        "/v1/meters",
        name="Tokens",
        meter_slug="tokens",
        rate_type="fixed",
        tier_type="tokens_1m",
        tiers=TIERS,
    )
    plan = merchant.post(
        "/v1/plans",
        name="Scale",
        period_amount="10000",
        billing_interval="month",
        meter_ids=[meter["meter_id"]],
    )
    session = merchant.post(
        "/v1/checkout_sessions",
        checkout_mode="subscription",
        origin_url="https://app.example.com",
        plan_id=plan["plan_id"],
    )
    complete = f"/v1/checkout_sessions/{session['checkout_session_id']}/complete"
    merchant.targets.append(merchant.post(complete, card="4242424242424242")["customer_id"])
    merchant.grow_to(customers)
    return merchant


def with_wallets(server: Server, customers: int) -> Merchant:
    """Customers on a pre-paid product plan, where each event also debits a wallet."""
    merchant = new_merchant(server)
    product = merchant.post("/v1/sdk/products", name="Search API")["reference"]
    plans = f"/v1/sdk/products/{product}/plans"
    plan = merchant.post(plans, type="usage-based", creditsPerUnit=10)["reference"]

    def enrol(number: int) -> str:
        email = f"billing{number}@example.com"
        customer = merchant.post("/v1/sdk/customers", email=email)["reference"]
        merchant.post(f"/v1/sdk/customers/{customer}/credits", credits=1_000_000)
        merchant.post("/v1/sdk/activate", customerRef=customer, productRef=product, planRef=plan)
        return json.dumps({"customerRef": customer, "productRef": product})[1:-1]

    with ThreadPoolExecutor(8) as pool:
        merchant.targets += pool.map(enrol, range(customers))
    return merchant
