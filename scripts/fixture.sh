#!/usr/bin/env bash
# Writes tests/fixtures/schema-N for the newest migration N, and checks every fixture.
# Run it after adding a table or a kind of record, once tests/it/reliability/fixture.rs makes one.
# The folder of a schema that has been released must stay as it is.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/test.sh --test it reliability::fixture::remake -- --ignored
scripts/test.sh --test it reliability::fixture
