"""Starts basalt, runs the chosen parts, checks the books, and prints the table."""

import argparse
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from . import table
from .parts import PARTS, Benchmark, say, sibling_url
from .server import Server

DURABILITY = "SELECT current_setting('fsync'), current_setting('synchronous_commit')"
# From its first checkpoint on, PostgreSQL reuses its WAL files. Until then commits wait for new
# ones to be made, the baselines' and basalt's alike.
MAKE_WAL_FILES = """
DO $$ BEGIN
    WHILE pg_switch_wal() - '0/0' < 2 ^ 31 LOOP
        PERFORM pg_logical_emit_message(false, 'benchmark', '');
    END LOOP;
END $$;
CHECKPOINT
"""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but overhead")
    parser.add_argument("--seconds", type=int, default=10, help="the length of one run")
    parser.add_argument("--runs", type=int, default=3, help="runs to take each median of")
    parser.add_argument("--database-url", help="a scratch database; by default the built-in one")
    parser.add_argument(
        "--second-url",
        help="another, which history keeps small and overhead compares with; by default a new one beside the first",
    )
    parser.add_argument("--binary", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part named {unknown.pop()}")
    return options


def main() -> None:
    options = arguments()
    with ExitStack() as stack:
        servers: list[Server] = []

        def start(database_url: str | None) -> Server:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="basalt-bench-")))
            servers.append(Server(options.binary, folder, database_url))
            stack.callback(servers[-1].stop)
            return servers[-1]

        server = start(options.database_url)
        if "off" in server.sql(DURABILITY)[0]:
            raise SystemExit("fsync and synchronous_commit must both be on")
        if not options.database_url:
            server.sql(MAKE_WAL_FILES)
        second = cache(lambda: start(options.second_url or sibling_url(server)))
        benchmark = Benchmark(server, options.seconds, options.runs, second)
        parts = options.parts or [name for name in PARTS if name != "overhead"]
        rows = [row for name in parts for row in PARTS[name](benchmark)]
        peak = max(it.peak_megabytes() for it in servers)
        rows.append(table.Row("Peak memory", peak, 150, "the limit", 1, 1 / 3, " MB"))
        say("Every acknowledged debit is stored. Checking the books:")
        for it in servers:
            it.verify()
        print(table.markdown(rows))


main()
