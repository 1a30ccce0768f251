"""One timed run: of a baseline through pgbench, or of basalt through wrk."""

import json
import random
import re
import signal
import statistics
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .seed import Merchant
from .server import Server

BENCH = Path(__file__).parent.parent
CONNECTIONS = 64


@dataclass
class Writes:
    """Where the items of a kind of call are stored."""

    table: str
    id_column: str
    #: In each call.
    items: int = 1
    #: Holds for an item that moved a balance.
    debited: str = "true"

    def count(self, server: Server, seed: int) -> int:
        return server.count(f"{self.table} WHERE {self.debited} AND {self.id_column} LIKE '%-{seed:x}'")


WRITES = {
    "debit": Writes("entries", "request_id"),
    "batch": Writes("entries", "request_id", items=100),
    "usage": Writes("usage_events", "idempotency_key", debited="credits > 0"),
}


@dataclass
class Result:
    #: Debits, reads or renewals a second.
    rate: float
    median_ms: float = 0
    p99_ms: float = 0
    wal_bytes_each: float = 0


@dataclass
class Baseline:
    server: Server
    script: str
    accounts: int = 10_000
    connections: int = CONNECTIONS
    items: int = 1

    def run(self, seconds: int) -> Result:
        with tempfile.TemporaryDirectory() as folder:
            command = ["pgbench", "-n", "-M", "prepared", "-c", str(self.connections), "-j", "2"]
            command += ["-T", str(seconds), "-D", f"accounts={self.accounts}"]
            command += ["-f", str(BENCH / "baselines" / self.script)]
            # pgbench prints only a mean, so the one run that is about latency logs each call.
            command += ["-l", "--log-prefix", f"{folder}/log"] if self.connections == 1 else []
            report = subprocess.check_output([*command, self.server.database_url], text=True)
            lines = [line for log in Path(folder).iterdir() for line in log.read_text().splitlines()]
        median = statistics.median([int(line.split()[2]) for line in lines] or [0]) / 1000
        return Result(float(re.findall(r"tps = ([\d.]+)", report)[0]) * self.items, median)


class Load:
    """One kind of call, spread evenly over the customers of some merchants."""

    def __init__(
        self,
        kind: str,
        merchants: Iterable[Merchant],
        customers: int = 10_000,
        connections: int = CONNECTIONS,
        pause_ms: int = 0,
    ) -> None:
        merchants = list(merchants)
        self.kind, self.connections, self.server = kind, connections, merchants[0].server
        self.targets = self.server.folder / f"targets-{id(self)}"
        lines = [f"{it.key} {target}\n" for it in merchants for target in it.targets[:customers]]
        self.targets.write_text("".join(lines))
        self.customers, self.pause_ms = len(lines), pause_ms
        self.writes = WRITES.get(kind)

    def warm(self) -> None:
        """Calls on every customer twice, so that they take the last load's place in basalt's cache."""
        calls = 0.0
        while self.connections > 1 and calls < 2 * self.customers:
            self.start(1, first=int(calls))
            calls += self.finish().rate

    def start(self, seconds: int, first: int | None = None) -> None:
        self._seed = random.getrandbits(31)
        self._wal_before = self.server.sql("SELECT pg_current_wal_lsn()")[0]
        command = ["wrk", "-t1", f"-c{self.connections}", f"-d{seconds + 60}s", "--timeout", "30s"]
        command += ["-s", str(BENCH / "load.lua"), f"http://{self.server.address}", "--"]
        command += [self.kind, str(self.targets), str(self._seed), str(self.pause_ms)]
        command += [str(seconds), str(self.connections), str(first)]
        self._abandoned = 0
        self._wrk = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def interrupt(self) -> None:
        """Hangs up on the call that each connection has under way, which may still be stored."""
        self._abandoned = self.connections
        self._wrk.send_signal(signal.SIGINT)

    def finish(self) -> Result:
        """Fails unless every call succeeded and all that was acknowledged is stored."""
        report = json.loads(self._wrk.communicate()[0].splitlines()[-1])
        if report["failed"] or not report["calls"]:
            raise RuntimeError(f"{report['failed']} of {report['calls']} {self.kind} calls failed")
        items = report["calls"] * (self.writes.items if self.writes else 1)
        wal = int(self.server.sql(f"SELECT pg_current_wal_lsn() - '{self._wal_before}'")[0])
        if self.writes:
            stored = self.writes.count(self.server, self._seed)
            if not items <= stored <= items + self._abandoned * self.writes.items:
                raise RuntimeError(f"{items} were acknowledged, but {stored} are stored")
        rate = items / report["micros"] * 1e6
        return Result(rate, report["p50"] / 1000, report["p99"] / 1000, wal / items if self.writes else 0)

    def run(self, seconds: int) -> Result:
        self.start(seconds)
        return self.finish()
