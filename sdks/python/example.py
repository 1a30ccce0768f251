"""Sells a plan to a customer and bills their usage. Needs BASALT_URL, and a sandbox's BASALT_KEY."""

import os
from typing import TypeVar
from uuid import uuid4

from basalt_sdk import AuthenticatedClient, models
from basalt_sdk.api.checkout import complete_checkout_session, create_checkout_session
from basalt_sdk.api.customers import create_customer, get_customer_subscription
from basalt_sdk.api.meters import create_meter
from basalt_sdk.api.plans import create_plan
from basalt_sdk.api.usage import create_request

T = TypeVar("T")


def ok(answer: T | models.ErrorEnvelope | None) -> T:
    if answer is None or isinstance(answer, models.ErrorEnvelope):
        raise RuntimeError(answer)
    return answer


client = AuthenticatedClient(os.environ["BASALT_URL"], token=os.environ["BASALT_KEY"])

tiers = [models.NewTier(start="0", rate="2")]
new_meter = models.NewMeter(name="Chat", rate_type="fixed", tier_type="tokens_1m", tiers=tiers)
meter = ok(create_meter.sync(client=client, body=new_meter))
new_plan = models.NewPlan(
    name="Pro", period_amount="25", billing_interval="month", overage="block", meter_ids=[meter.meter_id]
)
plan = ok(create_plan.sync(client=client, body=new_plan))
customer = ok(create_customer.sync(client=client, body=models.CustomerFields(email="pat@example.com")))

# A real customer pays at the session's `url`.
order = models.NewCheckoutSession(
    checkout_mode="subscription", origin_url="https://app.example", customer_id=customer.customer_id, plan_id=plan.plan_id
)
session = ok(create_checkout_session.sync(client=client, body=order))
card = models.CheckoutAnswers(card="4242424242424242")
ok(complete_checkout_session.sync(session.checkout_session_id, client=client, body=card))

for tokens in [500_000, 50_000_000]:
    usage = models.NewRequest(
        request_id=str(uuid4()), customer_id=customer.customer_id, meter_slug=meter.meter_slug, input_tokens=tokens
    )
    match create_request.sync(client=client, body=usage):
        case models.Request(charge=charge):
            print(f"Charged {charge.amount}")
        case models.ErrorEnvelope(error=error):
            print(f"Refused: {error.code}")

subscription = ok(get_customer_subscription.sync(customer.customer_id, client=client)).subscription
if subscription is not None:
    print(f"Credit left: {subscription.credits_.total_remaining}")
