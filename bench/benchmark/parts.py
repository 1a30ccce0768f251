"""The benchmark's parts. Each seeds what it needs, and gives rows of the table."""

import statistics
import sys
import time
import urllib.parse
from collections.abc import Callable, Mapping
from dataclasses import astuple
from functools import cached_property
from typing import Protocol

from . import pages, seed
from .loads import BENCH, CONNECTIONS, Baseline, Load, Result
from .server import Server
from .table import Row

CUSTOMERS = 10_000
SUBSCRIPTIONS = 100_000
ENTRIES = 2_000_000


class Runnable(Protocol):
    def run(self, seconds: int) -> Result: ...


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Renewals:
    """Every subscription of one merchant falls due at once, while another's debits go on."""

    def __init__(self, server: Server, debits: Load) -> None:
        self.merchant = seed.with_credit_plan(server, SUBSCRIPTIONS, clock="2030-01-01T00:00:00Z")
        self.debits, self.months = debits, 0

    def run(self, seconds: int) -> Result:
        server, paid = self.merchant.server, "charges WHERE kind = 'renewal' AND status = 'succeeded'"
        before, self.months = server.count(paid), self.months + 1
        now = f"{2030 + self.months // 12}-{self.months % 12 + 1:02}-01T00:00:00Z"
        self.debits.start(seconds * 1000)
        began = time.monotonic()
        try:
            self.merchant.post("/v1/test_clock", now=now)
        finally:
            took = time.monotonic() - began
            self.debits.interrupt()
        beside = self.debits.finish()
        say(f"  debits beside the renewals: {beside}")
        if (renewed := server.count(paid) - before) != SUBSCRIPTIONS:
            raise RuntimeError(f"{renewed} of {SUBSCRIPTIONS} subscriptions were renewed")
        return Result(SUBSCRIPTIONS / took)


class Benchmark:
    def __init__(self, server: Server, seconds: int, runs: int, second: Callable[[], Server]) -> None:
        self.server, self.seconds, self.runs, self._second = server, seconds, runs, second
        server.sql("SET client_min_messages = error;" + (BENCH / "baselines/schema.sql").read_text())
        self.spread = Baseline(server, "one-statement.sql")

    @cached_property
    def merchant(self) -> seed.Merchant:
        return seed.with_credit_plan(self.server, CUSTOMERS)

    def alternate(self, loads: Mapping[str, Runnable]) -> dict[str, Result]:
        """Runs each load in turn, several times over, and takes the medians."""
        # Or autovacuum would take up the part before's rows in the middle of a run.
        self.server.sql("VACUUM ANALYZE; CHECKPOINT")
        results: dict[str, list[Result]] = {name: [] for name in loads}
        for _ in range(self.runs):
            for name, load in loads.items():
                if isinstance(load, Load):
                    load.warm()
                results[name].append(load.run(self.seconds))
                say(f"{name}: {results[name][-1]}")
        return {
            name: Result(*map(statistics.median, zip(*map(astuple, runs), strict=True)))
            for name, runs in results.items()
        }

    def debits(self) -> list[Row]:
        hundred = [seed.with_credit_plan(self.server, CUSTOMERS // 100) for _ in range(100)]
        got = self.alternate(
            {
                "baseline spread": self.spread,
                "spread": Load("debit", [self.merchant]),
                "merchants": Load("debit", hundred),
                "baseline hot": Baseline(self.server, "one-statement.sql", accounts=1),
                "hot": Load("debit", [self.merchant], customers=1),
                "baseline alone": Baseline(self.server, "one-statement.sql", connections=1),
                "alone": Load("debit", [self.merchant], connections=1),
            }
        )
        base, spread, many, hot_base, hot, alone_base, alone = got.values()
        return [
            Row("Debits over 10,000 customers", spread.rate, base.rate, "spread", 1.25, 2),
            Row("Debits on one customer", hot.rate, hot_base.rate, "hot", 8, 15),
            Row("Debits over 100 merchants", many.rate, spread.rate, "one merchant", 0.8, 1),
            Row("p99, 10,000 customers", spread.p99_ms, spread.median_ms, "its median", 5, 3, " ms"),
            Row("p99, one customer", hot.p99_ms, hot.median_ms, "its median", 5, 3, " ms"),
            Row("Median, one connection", alone.median_ms, alone_base.median_ms, "one client", 3, 2, " ms"),
        ]

    def batches(self) -> list[Row]:
        batched = Baseline(self.server, "batched.sql", connections=4, items=64)
        loads: dict[str, Runnable] = {"baseline batched": batched, "batches": Load("batch", [self.merchant])}
        base, batches = self.alternate(loads).values()
        return [Row("Debits in batches of 100", batches.rate, base.rate, "batched", 0.4, 0.7)]

    def reads(self) -> list[Row]:
        loads: dict[str, Runnable] = {
            "baseline read": Baseline(self.server, "read.sql"),
            "balances": Load("balance", [self.merchant]),
        }
        base, balances = self.alternate(loads).values()
        return [Row("Balance reads", balances.rate, base.rate, "read", 0.5, 1)]

    def products(self) -> list[Row]:
        wallets = seed.with_wallets(self.server, CUSTOMERS)
        got = self.alternate(
            {
                "baseline read": Baseline(self.server, "read.sql"),
                "limits": Load("limits", [wallets]),
                "baseline spread": self.spread,
                "usage": Load("usage", [wallets]),
            }
        )
        read, limits, spread, usage = got.values()
        return [
            Row("Limits checks", limits.rate, read.rate, "read", 0.5, 1),
            Row("Product usage events, pre-paid", usage.rate, spread.rate, "spread", 1, 2),
        ]

    def history(self) -> list[Row]:
        """A second basalt, on a database a tenth the size, runs in turn with the first."""
        small = seed.with_credit_plan(self._second(), CUSTOMERS)
        self.merchant.grow_to(10 * CUSTOMERS)
        fill(small, ENTRIES // 10)
        fill(self.merchant, ENTRIES)
        slowest = pages.slowest(self.merchant, small)
        got = self.alternate(
            {
                "reads, small": Load("balance", [small]),
                "reads, large": Load("balance", [self.merchant]),
                "debits, small": Load("debit", [small]),
                "debits, large": Load("debit", [self.merchant]),
            }
        )
        few_reads, reads, few_debits, debits = got.values()
        return [
            Row("Debits, 2 million entries stored", debits.rate, few_debits.rate, "200,000", 0.8, 1),
            Row("Reads, 2 million entries stored", reads.rate, few_reads.rate, "200,000", 0.8, 1),
            slowest,
        ]

    def renewals(self) -> list[Row]:
        renewals = Renewals(self.server, Load("debit", [self.merchant], connections=2, pause_ms=10))
        base, renewed = self.alternate({"baseline spread": self.spread, "renewals": renewals}).values()
        return [Row("100,000 renewals, beside debits", renewed.rate, base.rate, "spread", 0.2, 1)]

    def overhead(self) -> list[Row]:
        """What a pooler or a cluster costs: the same calls in turn, on it and on a plain database."""
        servers = [self.server, self._second()]
        ones = [[seed.with_credit_plan(it, CUSTOMERS)] for it in servers]
        hundreds = [[seed.with_credit_plan(it, CUSTOMERS // 100) for _ in range(100)] for it in servers]
        servers[1].sql("ANALYZE; CHECKPOINT")
        rows = []
        for work, kind, merchants, connections in [
            ("Debits over 10,000 customers", "debit", ones, CONNECTIONS),
            ("Debits over 100 merchants", "debit", hundreds, CONNECTIONS),
            ("Debits in batches of 100", "batch", ones, CONNECTIONS),
            ("Balance reads", "balance", ones, CONNECTIONS),
            ("Debits on one connection", "debit", ones, 1),
        ]:
            first, second = (Load(kind, it, connections=connections) for it in merchants)
            ours, plain = self.alternate({work: first, f"{work}, plain": second}).values()
            rows.append(Row(work, ours.rate, plain.rate, "plain"))
        return rows


def fill(merchant: seed.Merchant, entries: int) -> None:
    load = Load("batch", [merchant], connections=8)
    own = f"entries WHERE merchant_id = '{seed.stored_id(merchant.id)}'"
    while (missing := entries - merchant.server.count(own)) > 0:
        # Not by a measured rate: one slow run would make the next store far too many.
        load.run(max(1, missing // 100_000))
    merchant.server.sql("VACUUM ANALYZE")
    say(f"{merchant.server.count(own):,} entries are stored")


def sibling_url(server: Server) -> str:
    """A new database beside the one that `server` uses."""
    name = f"benchmark_{time.time_ns()}"
    server.sql(f"CREATE DATABASE {name}")
    return urllib.parse.urlsplit(server.database_url)._replace(path=f"/{name}").geturl()


PARTS: dict[str, Callable[[Benchmark], list[Row]]] = {
    "debits": Benchmark.debits,
    "batches": Benchmark.batches,
    "reads": Benchmark.reads,
    "products": Benchmark.products,
    "history": Benchmark.history,
    "renewals": Benchmark.renewals,
    "overhead": Benchmark.overhead,
}
