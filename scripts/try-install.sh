#!/usr/bin/env bash
# Installs the last commit as a user would: from a package and from a git URL, with DATABASE_URL set
# and without. Each binary then starts in an empty folder, takes a debit and serves its pages.
# CARGO_TARGET_DIR keeps the compiled dependencies for the next run.
set -euo pipefail
cd "$(dirname "$0")/.."
unset DATABASE_URL SQLX_OFFLINE "${!BASALT_@}"

work=$(mktemp -d)
# Under root, PostgreSQL runs as another user, who has to reach the data folder.
chmod 711 "$work"
server=
trap '[[ -z $server ]] || { kill "$server"; wait; }; rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}

fail() {
  echo "failed: $*" >&2
  exit 1
}

fetch() { curl -sS --fail-with-body --noproxy '*' "$@"; }
api() { fetch "$url$1" -H "Authorization: Bearer $key" "${@:2}"; }
field() { python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"; }

start() {
  (cd "$1/empty" && exec ../bin/basalt --data-dir ../data --listen 127.0.0.1:0) >"$1/said" &
  server=$!
  until grep -q '^Dashboard' "$1/said"; do
    kill -0 "$server" || { server= && fail "basalt did not start"; }
    sleep 0.2
  done
  url=$(grep -om1 'http://127.0.0.1:[0-9]*' "$1/said")
  key=$(grep -om1 'aks_test_[A-Za-z0-9_-]*' "$1/said")
}

# The page at $1 has the text $2, and every file that it names is served.
check_page() {
  local page assets
  page=$(fetch -L -b "$work/cookies" "$1")
  [[ $page == *"$2"* ]] || fail "no '$2' at $1"
  mapfile -t assets < <(grep -o '/assets/[^"]*' <<<"$page")
  ((${#assets[@]} > 0)) || fail "no assets at $1"
  for asset in "${assets[@]}"; do fetch "$url$asset" >/dev/null; done
}

do_the_job() {
  local meter plan
  meter=$(api /v1/meters -d '{"name": "Calls", "meter_slug": "calls", "rate_type": "fixed",
    "tier_type": "requests", "tiers": [{"start": 0, "rate": "2"}]}' | field meter_id)
  plan=$(api /v1/plans -d '{"name": "Free", "period_amount": "0", "included_credit": "5",
    "billing_interval": "month", "meter_ids": ["'"$meter"'"]}' | field plan_id)
  api /v1/customers -d '{"reference_id": "pat"}' >/dev/null
  api /v1/subscriptions -d '{"customer_id": "pat", "plan_id": "'"$plan"'"}' >/dev/null
  api /v1/requests -d '{"request_id": "r1", "customer_id": "pat", "meter_slug": "calls"}' >/dev/null
  [[ $(api /v1/customers/pat/subscription) == *'"total_remaining":"3.000000000000"'* ]] ||
    fail "a debit of 2 from 5 did not leave 3"

  fetch -c "$work/cookies" "$url/dashboard/sign-in" -H "Origin: $url" -d "key=$key" >/dev/null
  check_page "$url/dashboard" "Sign out"
  check_page "$(api /v1/checkout_sessions -d '{"checkout_mode": "topup", "customer_id": "pat",
    "origin_url": "'"$url"'"}' | field url)" "Add credit"
  check_page "$(api /v1/portal_sessions -d '{"customer_id": "pat"}' | field url)" "Credit left"
  fetch "$url/docs/swagger-ui-bundle.js" >/dev/null
}

# try NAME SOURCE [VARIABLE=VALUE]. Each has a copy of its own, or cargo would reuse the last build.
try() {
  local root=$work/$1 from
  mkdir -p "$root/empty" "$root/source"
  if [[ $2 == package ]]; then
    tar -xzf "$work"/package/basalt-*.crate -C "$root/source" --strip-components 1
    from=(--path "$root/source")
  else
    git clone --quiet "$work/checkout" "$root/source"
    from=(--git "file://$root/source" basalt)
  fi
  (cd "$root/empty" && env "${@:3}" cargo install --debug --locked --root "$root" "${from[@]}")
  rm -rf "$root/source"
  start "$root"
  do_the_job
  kill "$server"
  wait "$server"
  server=
  echo "passed: $1"
}

git clone --quiet . "$work/checkout"
(cd "$work/checkout" && cargo package --no-verify --locked --target-dir "$work")
closed=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
for source in package git; do
  try "$source" "$source"
  try "$source-with-database-url" "$source" "DATABASE_URL=postgres://basalt@127.0.0.1:$closed/basalt"
done
