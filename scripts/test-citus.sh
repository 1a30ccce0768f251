#!/usr/bin/env bash
# Runs the HTTP tests, and those that only Citus has, on a cluster. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."

: "${BASALT_TEST_CITUS_URL:?must name a database on a Citus coordinator with two workers; see docs/scaling.md}"
exec scripts/test.sh --test citus --test it --test compat "$@"
