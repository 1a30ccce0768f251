"""Drives the published `solvapay-python`, unmodified, through every method of its two clients.

Each client offers each call twice, in a namespace (`sv.plans.create`) and flat (`sv.create_plan`),
so one story is told four times. A profiler hook notes what ran, and the run fails if a public
method did not.
"""

import asyncio
import inspect
import os
import sys
import unittest
import uuid
import warnings

import httpx
import solvapay
from solvapay import paywall, paywall_state
from solvapay.paywall_state import PaywallState

URL, KEY = os.environ["BASALT_URL"], os.environ["BASALT_KEY"]
# Where the SDK makes a client of its own, it must not default to the vendor's host.
os.environ.update(SOLVAPAY_API_BASE_URL=URL, SOLVAPAY_SECRET_KEY=KEY)

FLAT_NAMES = {
    "checkout.create_session": "create_checkout_session",
    "customers.balance": "get_customer_balance",
    "customers.ensure": "ensure_customer",
    "customers.get": "get_customer",
    "customers.update": "update_customer",
    "limits.check": "check_limits",
    "merchant.get": "get_merchant",
    "merchant.get_platform_config": "get_platform_config",
    "plans.create": "create_plan",
    "plans.delete": "delete_plan",
    "plans.list": "list_plans",
    "plans.update": "update_plan",
    "products.clone": "clone_product",
    "products.create": "create_product",
    "products.delete": "delete_product",
    "products.get": "get_product",
    "products.list": "list_products",
    "purchases.cancel": "cancel_purchase",
    "purchases.reactivate": "reactivate_purchase",
    "usage.track": "track_usage",
}


def unique():
    return uuid.uuid4().hex


def post(path, **body):
    """For what the SDK cannot do: paying, granting credit, and plans with quotas."""
    reply = httpx.post(URL + path, json=body, headers={"Authorization": f"Bearer {KEY}"}, timeout=120)
    assert reply.is_success, reply.text
    return reply.json()


def connect(client_class, key=KEY):
    return client_class(api_key=key, base_url=URL, timeout=120)


class Caller:
    """Calls a method by its name in a namespace, in one of the four styles."""

    def __init__(self, client, flat):
        self.client, self.flat = client, flat

    async def __call__(self, name, /, *args, **kwargs):
        is_async = isinstance(self.client, solvapay.AsyncSolvaPay)
        if self.flat:
            method = getattr(self.client, FLAT_NAMES[name])
        else:
            namespace, verb = name.split(".")
            method = getattr(getattr(self.client, namespace), f"a{verb}" if is_async else verb)
        result = method(*args, **kwargs)
        return await result if is_async else result


class Story(unittest.TestCase):
    async def tell(self, call):
        self.assertEqual((await call("merchant.get")).name, "Acme")
        self.assertEqual((await call("merchant.get_platform_config")).currency, "USD")
        product, plan = await self.catalog(call)
        customer = await self.customer(call)
        await self.purchase(call, customer, product, plan)
        await self.wallet(call, customer)
        await self.removal(call, product, plan)

    async def catalog(self, call):
        fields = {"name": "Maps", "type": "api", "default_currency": "USD", "idempotency_key": unique()}
        product = await call("products.create", **fields)
        self.assertEqual((product.name, product.type, product.status), ("Maps", "api", "active"))
        self.assertEqual(await call("products.create", **fields), product)
        self.assertEqual(await call("products.get", product.reference), product)
        self.assertIn(product, await call("products.list"))

        ref = product.reference
        terms = {"name": "Pro", "type": "recurring", "currency": "usd", "interval": "month"}
        with self.assertRaises(solvapay.InvalidRequestError) as refusal:
            await call("plans.create", ref, price=9.99, **terms)
        self.assertEqual(refusal.exception.error_message, "Validation failed")
        plan = await call("plans.create", ref, price=900, **terms)
        self.assertEqual((plan.price, plan.currency, plan.product_ref), (900, "USD", ref))
        plan = await call("plans.update", ref, plan.reference, type="recurring", price=1900, interval="year")
        self.assertEqual((plan.name, plan.price), ("Pro", 1900))
        self.assertRegex(plan.interval, "^year")
        self.assertEqual(await call("plans.list", ref), [plan])
        return ref, plan.reference

    async def customer(self, call):
        user, email = unique(), f"{unique()}@example.com"
        ref = await call("customers.ensure", user)
        self.assertRegex(ref, "^cus_")
        self.assertEqual(await call("customers.ensure", user), ref)
        customer = await call("customers.update", ref, name="Pat", email=email)
        self.assertEqual((customer.name, customer.email, customer.external_ref), ("Pat", email, user))
        self.assertEqual(await call("customers.get", ref), customer)
        self.assertEqual(await call("customers.get", external_ref=user), customer)
        self.assertEqual(await call("customers.get", email=email), customer)
        return ref

    async def purchase(self, call, customer, product, plan):
        whose = {"customer_ref": customer, "product_ref": product}
        self.assertFalse((await call("limits.check", **whose)).within_limits)
        session = await call("checkout.create_session", **whose, plan_ref=plan, return_url="https://shop.example")
        self.assertTrue(session.checkout_url.startswith(URL))
        post(f"/v1/checkout_sessions/{session.session_id}/complete", card="4242424242424242")
        limits = await call("limits.check", **whose, plan_ref=plan, meter_name="requests")
        self.assertEqual((limits.within_limits, limits.remaining, limits.plan), (True, -1, plan))

        [purchase] = (await call("customers.get", customer)).purchases
        self.assertEqual((purchase.status, purchase.amount, purchase.plan_ref), ("active", 1900, plan))
        await call("purchases.cancel", purchase.reference, reason="Moving", idempotency_key=unique())
        self.assertIsNotNone((await call("customers.get", customer)).purchases[0].cancelled_at)
        await call("purchases.reactivate", purchase.reference, idempotency_key=unique())
        self.assertEqual((await call("customers.get", customer)).purchases, [purchase])

    async def wallet(self, call, customer):
        product, plan = offer(type="usage-based", creditsPerUnit=100)
        post("/v1/sdk/activate", customerRef=customer, productRef=product, planRef=plan)
        post(f"/v1/sdk/customers/{customer}/credits", credits=10_200)
        event = {"customer_ref": customer, "product_ref": product, "meter_name": "requests", "units": 2}
        key = unique()
        first = await call("usage.track", **event, idempotency_key=key)
        again = await call("usage.track", **event, idempotency_key=key)
        self.assertEqual(first["reference"], again["reference"])
        balance = await call("customers.balance", customer)
        self.assertEqual((balance.credits, balance.balance, balance.currency), (10_000, 1, "USD"))

    async def removal(self, call, product, plan):
        clone = await call("products.clone", product, new_name="Atlas")
        self.assertEqual((clone.name, clone.type), ("Atlas", "api"))
        self.assertTrue((await call("plans.delete", product, plan))["success"])
        self.assertEqual(await call("plans.list", product), [])
        self.assertEqual([plan.price for plan in await call("plans.list", clone.reference)], [1900])
        self.assertTrue((await call("products.delete", product))["success"])
        with self.assertRaises(solvapay.NotFoundError):
            await call("products.delete", product)

    def test_the_blocking_client(self):
        with connect(solvapay.SolvaPay) as client:
            for flat in (False, True):
                asyncio.run(self.tell(Caller(client, flat)))

    def test_the_async_client(self):
        async def both_styles():
            async with connect(solvapay.AsyncSolvaPay) as client:
                for flat in (False, True):
                    await self.tell(Caller(client, flat))

        asyncio.run(both_styles())

    def test_a_bad_key(self):
        with connect(solvapay.SolvaPay, "sk_sandbox_unknown") as client:
            with self.assertRaises(solvapay.AuthenticationError) as refusal:
                client.products.list()
        self.assertTrue(refusal.exception.error_code and refusal.exception.error_message)


def offer(**plan):
    product = post("/v1/sdk/products", name="Tides")["reference"]
    return product, post(f"/v1/sdk/products/{product}/plans", **plan)["reference"]


class Paywall(unittest.TestCase):
    def setUp(self):
        self.client = self.enterContext(connect(solvapay.SolvaPay))
        self.customer = self.client.customers.ensure(unique())

    def use(self, product):
        self.client.usage.track(customer_ref=self.customer, product_ref=product, meter_name="requests", units=1)

    def test_decorators_pass_a_call_until_the_quota_is_used(self):
        product, _ = offer(type="recurring", price=0, freeUnits=1, default=True)

        def work(customer_ref):
            return "done"

        @paywall.require_async(product=product)
        async def async_work(customer_ref):
            return "done"

        calls = [
            paywall.require(product=product, client=self.client)(work),
            paywall.payable_tool(product=product, client=self.client, mode="raise")(work),
            lambda **whose: asyncio.run(async_work(**whose)),
        ]
        for call in calls:
            self.assertEqual(call(customer_ref=self.customer), "done")
        self.use(product)
        for call in calls:
            with self.assertRaises(solvapay.PaywallRequired) as stop:
                call(customer_ref=self.customer)
            self.assertTrue(stop.exception.checkout_url.startswith(URL))

    def test_each_denial_is_read_as_its_own_remedy(self):
        for terms, state in [
            ({"type": "recurring", "price": 900}, PaywallState.ACTIVATION_REQUIRED),
            ({"type": "usage-based", "creditsPerUnit": 5}, PaywallState.TOPUP_REQUIRED),
            ({"type": "recurring", "price": 0, "limit": 1}, PaywallState.UPGRADE_REQUIRED),
        ]:
            product, plan = offer(**terms)
            post("/v1/sdk/activate", customerRef=self.customer, productRef=product, planRef=plan)
            self.use(product)
            decision = paywall_state.gate(self.client, customer_ref=self.customer, product_ref=product)
            self.assertEqual(decision.state, state)
            self.assertTrue(decision.checkout_url.startswith(URL))


def public_methods():
    """The code of every public method of the two clients, their namespaces and the paywalls."""
    with connect(solvapay.SolvaPay) as client:
        namespaces = [type(value) for name, value in vars(client).items() if not name.startswith("_")]
    classes = [solvapay.SolvaPay, solvapay.AsyncSolvaPay, paywall.Paywall, paywall.AsyncPaywall, *namespaces]
    methods = (member for owner in classes for member in inspect.getmembers(owner, inspect.isfunction))
    return {method.__code__ for name, method in methods if not name.startswith("_")}


def main():
    assert solvapay.__version__ == "0.9.3", "install tests/py/requirements.txt"
    wanted, called = public_methods(), set()
    assert len(wanted) >= 4 * len(FLAT_NAMES), "too few methods were found"
    warnings.filterwarnings("ignore", "Flat method deprecated")
    sys.setprofile(lambda frame, _event, _argument: called.add(frame.f_code))
    passed = unittest.main(exit=False, warnings=False).result.wasSuccessful()
    sys.setprofile(None)
    missed = sorted(code.co_qualname for code in wanted - called)
    if missed:
        sys.exit(f"never called: {', '.join(missed)}")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
