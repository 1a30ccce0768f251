"""One timed run: of a baseline through pgbench, or of basalt through wrk."""

import json
import random
import re
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .seed import Merchant
from .server import Server

BENCH = Path(__file__).parent.parent
CONNECTIONS = 64
#: The table and the column that get the id of every item that a call acknowledges, and how many it has.
WRITES = {
    "debit": ("entries WHERE request_id", 1),
    "batch": ("entries WHERE request_id", 100),
    "usage": ("usage_events WHERE credits > 0 AND idempotency_key", 1),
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
        self.rows, self.items = WRITES.get(kind, ("settings WHERE name", 0))

    def warm(self) -> None:
        """Calls on every customer twice, so that they take the last load's place in basalt's cache."""
        calls = 0.0
        while self.connections > 1 and calls < 2 * self.customers:
            self.start(1, first=int(calls))
            calls += self.finish().rate

    def start(self, seconds: int, first: int | None = None) -> None:
        self._seed = random.getrandbits(31)
        self._wal_before = self.server.sql("SELECT pg_current_wal_lsn()")[0]
        command = ["wrk", "-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout", "30s"]
        command += ["-s", str(BENCH / "load.lua"), f"http://{self.server.address}", "--"]
        command += [self.kind, str(self.targets), str(self._seed), str(self.pause_ms), str(first)]
        self._wrk = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def interrupt(self) -> None:
        self._wrk.send_signal(signal.SIGINT)

    def finish(self) -> Result:
        """Fails unless every call succeeded and all that was acknowledged is stored."""
        report = json.loads(self._wrk.communicate()[0].splitlines()[-1])
        if report["failed"] or not report["calls"]:
            raise RuntimeError(f"{report['failed']} of {report['calls']} {self.kind} calls failed")
        stored = self._stored()
        wal = int(self.server.sql(f"SELECT pg_current_wal_lsn() - '{self._wal_before}'")[0])
        acknowledged = report["calls"] * self.items
        # wrk hangs up on the one call that each connection has under way, which is still stored.
        if not acknowledged <= stored <= acknowledged + (self.connections + 1) * self.items:
            raise RuntimeError(f"{acknowledged} were acknowledged, but {stored} are stored")
        rate = report["calls"] * max(self.items, 1) / report["micros"] * 1e6
        return Result(rate, report["p50"] / 1000, report["p99"] / 1000, wal / stored if stored else 0)

    def _stored(self) -> int:
        """This run's rows, once they stop coming: calls that still wait would crowd out the next run's."""
        before = -1
        while (now := self.server.count(f"{self.rows} LIKE '%-{self._seed:x}'")) != before:
            before = now
            time.sleep(0.3)
        return now

    def run(self, seconds: int) -> Result:
        self.start(seconds)
        return self.finish()
