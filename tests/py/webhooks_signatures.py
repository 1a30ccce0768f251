"""Checks recorded deliveries by Lava's recipe, by solvapay-python and by standardwebhooks."""

import hashlib
import hmac
import json
import os
import unittest
from pathlib import Path

from solvapay import SolvaPayError, WebhookEvent, verify_webhook
from standardwebhooks import Webhook, WebhookVerificationError

SECRET = os.environ["WEBHOOK_SECRET"]
REQUESTS = json.loads(Path(os.environ["WEBHOOK_REQUESTS"]).read_text(encoding="utf-8"))


def lava_signature(secret, body):
    return hmac.new(secret.encode(), body.encode(), hashlib.sha256).hexdigest()


class Signatures(unittest.TestCase):
    def setUp(self):
        self.requests = [(request["headers"], request["body"]) for request in REQUESTS]
        self.assertTrue(self.requests)

    def test_lava(self):
        for headers, body in self.requests:
            self.assertEqual(headers["x-webhook-signature"], lava_signature(SECRET, body))

    def test_solvapay(self):
        for headers, body in self.requests:
            signed = {"signature": headers["sv-signature"], "secret": SECRET}
            event = verify_webhook(body=body, **signed)
            self.assertEqual(headers["sv-event-id"], event["event_id"])
            if "type" in event:
                self.assertEqual(verify_webhook(body=body, parse_as=WebhookEvent, **signed).id, event["event_id"])
            with self.assertRaises(SolvaPayError):
                verify_webhook(body=body + " ", **signed)

    def test_standard_webhooks(self):
        for headers, body in self.requests:
            self.assertEqual(Webhook(SECRET).verify(body, headers)["event_id"], headers["webhook-id"])
            with self.assertRaises(WebhookVerificationError):
                Webhook(SECRET).verify(body + " ", headers)


if __name__ == "__main__":
    unittest.main()
