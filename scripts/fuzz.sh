#!/usr/bin/env bash
# Fuzzes the parsers, one target after another, and stops at the first failure.
set -euo pipefail
cd "$(dirname "$0")/../.ci/fuzz"

usage() {
  cat >&2 <<'USAGE'
Usage: scripts/fuzz.sh [SECONDS [TARGET]...]   (default: 300 seconds of each)

  numbers  amounts, quantities, durations and times
  tokens   ids, cursors, keys, page secrets and signatures
  bodies   JSON in each encoding, queries, and text fields
USAGE
  exit 2
}

seconds=${1-300}
targets=("${@:2}")
[[ $seconds =~ ^[1-9][0-9]*$ ]] || usage
((${#targets[@]} > 0)) || targets=(numbers tokens bodies)
for target in "${targets[@]}"; do
  [[ -e targets/$target.rs ]] || usage
done

cargo fuzz --version >/dev/null 2>&1 || cargo install --locked cargo-fuzz

for target in "${targets[@]}"; do
  mkdir -p "corpus/$target"
  split -l 1 "seeds/$target.txt" "corpus/$target/seed-"
  # A seed is a line without its end.
  perl -pi -e chomp "corpus/$target"/seed-*
  # basalt has no unsafe code for a sanitizer to watch, and without one stable Rust will do.
  cargo fuzz run --fuzz-dir . --sanitizer none --codegen-units 16 "$target" -- \
    -max_total_time="$seconds" -max_len=1024 -timeout=30 -use_value_profile=1 -print_final_stats=1
done
