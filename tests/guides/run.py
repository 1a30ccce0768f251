"""Runs a guide's commands, and compares what they print with what the guide shows.

Usage: run.py GUIDE [NAME=VALUE]...

The `sh` blocks run in order in one bash, in the current folder, with only PATH, HOME and the given
variables. Each must succeed, and print (on either stream) the `text` block that follows it, or
nothing if none does. In that text, `…` matches any run of characters without a space.
"""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

TOOLS = ["bash", "curl", "jq", "openssl"]
TIMEOUT_SECONDS = 480

# The trap stops a server that a failed guide leaves running.
PRELUDE = """\
set -euo pipefail
trap 'for job in $(jobs -p); do kill "$job" || true; done; wait' EXIT
"""


@dataclass
class Step:
    line: int
    commands: str
    shown: str | None = None


def read_steps(guide: Path) -> list[Step]:
    """Rejects any code block that would be neither run nor compared."""
    steps: list[Step] = []
    lines = enumerate(guide.read_text(encoding="utf-8").splitlines(keepends=True), start=1)
    for number, line in lines:
        if not re.match(r"    |\t|[ >]*(```|~~~)", line):
            continue
        is_output = line == "```text\n" and steps and steps[-1].shown is None
        if line != "```sh\n" and not is_output:
            sys.exit(f"{guide}:{number}: a code block must be ```sh, or the ```text that one prints")
        body = ""
        for _, inner in lines:
            if inner.rstrip() == "```":
                break
            body += inner
        else:
            sys.exit(f"{guide}:{number}: this block is never closed")
        if is_output:
            steps[-1].shown = body
        else:
            steps.append(Step(number, body))
    if not steps:
        sys.exit(f"{guide} has no ```sh block")
    return steps


def matches(shown: str, printed: str) -> bool:
    return re.fullmatch(r"\S+".join(map(re.escape, shown.split("…"))), printed) is not None


def run_bash(script: str, variables: dict[str, str]) -> int:
    env = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ} | variables
    with subprocess.Popen(["bash", "-c", script], env=env, stdin=subprocess.DEVNULL, start_new_session=True) as bash:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                bash.wait(TIMEOUT_SECONDS)
        finally:
            if bash.poll() is None:
                os.killpg(bash.pid, signal.SIGKILL)
    return bash.returncode


def check(guide: Path, variables: dict[str, str]) -> None:
    steps = read_steps(guide)
    with tempfile.TemporaryDirectory() as folder:
        script = PRELUDE
        for step in steps:
            output = shlex.quote(f"{folder}/{step.line}")
            script += f"exec >{output} 2>&1\n{step.commands}\ntouch {output}.done\n"
        status = run_bash(script, variables)
        for step in steps:
            file = Path(folder, str(step.line))
            printed = file.read_text(encoding="utf-8", errors="replace") if file.exists() else ""
            where = f"{guide}:{step.line}:\n{step.commands}\n"
            if not file.with_suffix(".done").exists():
                sys.exit(f"{where}did not finish (status {status}), and printed:\n{printed}")
            if not matches(step.shown or "", printed):
                sys.exit(f"{where}should print:\n{step.shown or ''}\nbut printed:\n{printed}")
    print(f"{guide}: {len(steps)} blocks print what is shown")


def main() -> None:
    if len(sys.argv) < 2 or not all("=" in argument for argument in sys.argv[2:]):
        sys.exit(__doc__)
    variables = dict(argument.split("=", 1) for argument in sys.argv[2:])
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"The guides need tools that are missing. Install them: apt-get install {' '.join(missing)}")
    stripe_host = urlsplit(variables.get("BASALT_STRIPE_API_URL", "")).hostname
    if "STRIPE_SECRET_KEY" in variables and stripe_host != "127.0.0.1":
        sys.exit("With Stripe keys, BASALT_STRIPE_API_URL must be a stand-in on 127.0.0.1")
    check(Path(sys.argv[1]), variables)


if __name__ == "__main__":
    main()
