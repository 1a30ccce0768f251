"""How the time of lists, reports and dashboard pages grows with what is stored."""

import http
import statistics
import sys
import time

from .seed import Merchant
from .table import Row

PATHS = [
    "/v1/customers",
    "/v1/customers/{customer}/ledger",
    "/v1/subscriptions",
    "/v1/subscriptions?status=cancelled",
    "/v1/requests",
    "/v1/requests?customer_id={customer}",
    "/v1/charges",
    "/v1/usage?start={year}-01-01",
    "/dashboard",
    "/dashboard?days=90",
    "/dashboard/customers",
    "/dashboard/customers?q=company%2012",
    "/dashboard/customers/{customer}",
    "/dashboard/charges",
    "/dashboard/charges?show=unpaid",
    "/dashboard/plans",
    "/dashboard/meters",
    "/dashboard/webhooks",
]
REPEATS = 15
# Each of a pool's 16 connections plans a statement anew the first five times that it runs it, and
# the busier server has more connections.
WARM_UPS = 100


class Visitor:
    """A merchant who has both a key and a dashboard session."""

    def __init__(self, merchant: Merchant) -> None:
        self.merchant = merchant
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        signed_in, _ = merchant.server.request("POST", "/dashboard/sign-in", form, f"key={merchant.key}")
        cookie = signed_in.headers["Set-Cookie"].split(";")[0]
        self.headers = {"Authorization": f"Bearer {merchant.key}", "Cookie": cookie}
        # A large merchant's first visit only asks the worker for the overview's figures.
        while b"being added up" in self.get("/dashboard"):
            time.sleep(0.5)

    def get(self, path: str) -> bytes:
        path = path.format(customer=self.merchant.targets[0], year=time.gmtime().tm_year)
        response, body = self.merchant.server.request("GET", path, self.headers)
        if response.status != http.HTTPStatus.OK:
            raise RuntimeError(f"{path} answered {response.status}")
        return body

    def milliseconds(self, path: str) -> float:
        began = time.perf_counter()
        self.get(path)
        return (time.perf_counter() - began) * 1000


def slowest(large: Merchant, small: Merchant) -> Row:
    """The page whose time grows the most from `small` to `large`."""
    rows = []
    visitors = Visitor(large), Visitor(small)
    for path in PATHS:
        times = [[it.milliseconds(path) for it in visitors] for _ in range(WARM_UPS + REPEATS)]
        large_ms, small_ms = map(statistics.median, zip(*times[WARM_UPS:], strict=True))
        print(f"{path}: {large_ms:.2f} ms against {small_ms:.2f} ms", file=sys.stderr)
        work = f"The page or list that grows most, `{path.split('?')[0]}`"
        rows.append(Row(work, large_ms, small_ms, "a tenth of the data", 3, 1, " ms"))
    return max(rows, key=lambda row: row.basalt / row.against)
