#!/usr/bin/env bash
# Runs one of the tests of docs/reliability.md for as long as asked.
set -euo pipefail
cd "$(dirname "$0")/.."

usage() {
  cat >&2 <<'USAGE'
Usage: scripts/simulate.sh KIND COUNT [SEED]

  core       COUNT operations on the billing rules alone
  greedy     COUNT operations of a customer who wants the service for nothing
  http       COUNT operations over HTTP, on two servers
  generated  COUNT calls of each route, made up by schemathesis
  basalt     COUNT kills of basalt under load
  postgres   COUNT kills of PostgreSQL under load
  network    COUNT cuts of the connections between them

The first four take a SEED, and pick and print one without it.
USAGE
  exit 2
}

[[ $# -le 3 && ${2-} =~ ^[1-9][0-9]*$ && ${3-0} =~ ^[0-9]+$ ]] || usage
runner=(cargo test --locked)
case $1 in
  core) test=(simulation the_books_hold) ;;
  greedy) test=(simulation a_greedy_customer) ;;
  http) test=(it reliability::simulation) ;;
  # The test script installs schemathesis.
  generated) test=(it reliability::generated) runner=(scripts/test.sh) ;;
  basalt) test=(it reliability::crashes::basalt_is_killed) ;;
  postgres) test=(it reliability::crashes::postgres_is_killed) ;;
  network) test=(it reliability::crashes::connections_are_cut) ;;
  *) usage ;;
esac

export BASALT_SIMULATION_OPERATIONS=$2 BASALT_SIMULATION_KILLS=$2
export BASALT_SIMULATION_SEED=${3-$((RANDOM * 32768 + RANDOM))}
echo "Seed $BASALT_SIMULATION_SEED" >&2
exec "${runner[@]}" --test "${test[@]}" -- --nocapture
