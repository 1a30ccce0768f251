"""Runs schemathesis on every route of the server's OpenAPI document."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

URL = os.environ["BASALT_URL"]
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
# Routes that would end the others' run, by revoking their key or moving their clock on by centuries.
DISRUPTIVE = "/v1/(secret_keys|test_clock)"
# A made-up URL must never be given to the server as a place to send to.
SETS_A_URL = "^(POST|PUT|PATCH) /v1/webhooks(/[{]id[}])?$"


def passes(key, paths):
    examples = int(os.environ["EXAMPLES"])
    # Trying every boundary of every field takes minutes, so it is left to long runs.
    phases = "examples,fuzzing,stateful" + (",coverage" if examples >= 20 else "")
    command = [
        Path(sys.executable).with_name("schemathesis"),
        *("run", f"{URL}/openapi.json", "--url", URL, "--header", f"Authorization: Bearer {key}"),
        *("--include-path-regex", paths, "--exclude-name-regex", SETS_A_URL, "--checks", ",".join(CHECKS)),
        *("--seed", os.environ["SEED"], "--max-examples", str(examples), "--phases", phases),
        *("--generation-database", "none", "--suppress-health-check", "all", "--no-shrink"),
        *("--max-redirects", "0", "--request-timeout", "120", "--warnings", "off", "--no-color"),
    ]
    hooks = str(Path(__file__).resolve().with_name("schemathesis_hooks.py"))
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(command, cwd=folder, env={**os.environ, "SCHEMATHESIS_HOOKS": hooks}).returncode == 0


results = [
    passes(os.environ["BASALT_KEY"], f"^(?!/admin|/sdk|{DISRUPTIVE})"),
    passes(os.environ["SPARE_KEY"], f"^{DISRUPTIVE}"),
    passes(os.environ["BASALT_ADMIN_TOKEN"], "^/admin"),
]
sys.exit(0 if all(results) else 1)
