#!/usr/bin/env bash
# Records what a release's binary stores, answers and bills, for tests/compat to hold later builds to.
# Usage: scripts/fixture.sh BINARY NAME   (writes tests/fixtures/NAME, which must not exist)
# First teach tests/freeze to make the kinds of record that are new in that release.
set -euo pipefail

(($# == 2)) || { echo "Usage: scripts/fixture.sh BINARY NAME" >&2 && exit 2; }
binary=$(realpath "$1")
cd "$(dirname "$0")/.."

exec scripts/test.sh --test freeze -- "$binary" "$2"
