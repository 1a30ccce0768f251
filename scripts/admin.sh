#!/usr/bin/env bash
# Everyday administration of a running basalt. Needs only bash, curl, grep and awk.
set -euo pipefail

usage() {
  cat <<'END'
Usage: scripts/admin.sh COMMAND [ARGUMENTS]

As the operator, with BASALT_ADMIN_TOKEN (default: the one in the data folder, BASALT_DATA_DIR):
  create-merchant NAME [sandbox|live]   Create a merchant, and show its key
  merchants                             List the merchants
  issue-key MERCHANT_ID [NAME]          Give a merchant another key
  suspend MERCHANT_ID                   Refuse all of a merchant's calls
  resume MERCHANT_ID                    Accept them again
  rate-limit MERCHANT_ID CALLS|none     Limit a merchant's calls a second
  stripe MERCHANT_ID                    Set a merchant's Stripe keys, from STRIPE_SECRET_KEY,
                                        STRIPE_PUBLISHABLE_KEY and STRIPE_WEBHOOK_SECRET, or by asking
  demo                                  Walk through a customer's life, in a new sandbox merchant

As a merchant, with BASALT_KEY. CUSTOMER is basalt's id or your own reference_id:
  plans                                 List the credit plans
  customers                             List the customers
  balance CUSTOMER                      Show a customer's plan and credit
  cancel CUSTOMER                       End a customer's subscription at once; its credit expires

BASALT_URL is the server (default: http://127.0.0.1:8080).
END
}

url=${BASALT_URL:-http://127.0.0.1:8080}
url=${url%/}
token=
answer=

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# ---- Text in and out ----

# quoted TEXT: TEXT as a JSON string.
quoted() {
  local LC_ALL=C text=$1 out='' char i
  for ((i = 0; i < ${#text}; i++)); do
    char=${text:i:1}
    case $char in
      \" | \\) out+="\\$char" ;;
      [[:cntrl:]]) out+=$(printf '\\u%04x' "'$char") ;;
      *) out+=$char ;;
    esac
  done
  printf '"%s"' "$out"
}

# encoded TEXT: TEXT as one part of a URL.
encoded() {
  local LC_ALL=C text=$1 char i
  for ((i = 0; i < ${#text}; i++)); do
    char=${text:i:1}
    case $char in
      [A-Za-z0-9_-]) printf '%s' "$char" ;;
      *) printf '%%%02X' $(($(printf '%d' "'$char") & 255)) ;;
    esac
  done
}

# Turns JSON into a line "path<TAB>value" for each value that is not null, such as "data.0.name".
# Control characters stay escaped, so that a customer's name cannot drive the terminal.
flatten() {
  LC_ALL=C grep -aoE '"([^"\\]|\\.)*"|[][{}:,]|[^][{}:,"[:space:]]+' | LC_ALL=C awk '
    function plain(text,  out) {
      if (text !~ /^"/) return text
      text = substr(text, 2, length(text) - 2)
      while (match(text, /\\["\\]/)) {
        out = out substr(text, 1, RSTART - 1) substr(text, RSTART + 1, 1)
        text = substr(text, RSTART + 2)
      }
      return out text
    }
    $0 == "{" || $0 == "[" { list[++depth] = ($0 == "["); key[depth] = 0; naming = !list[depth]; next }
    $0 == "}" || $0 == "]" { depth--; naming = 0; next }
    $0 == "," { if (list[depth]) key[depth]++; else naming = 1; next }
    $0 == ":" { naming = 0; next }
    naming { key[depth] = plain($0); next }
    $0 != "null" {
      path = key[1]
      for (i = 2; i <= depth; i++) path = path "." key[i]
      print path "\t" plain($0)
    }'
}

# field PATH: that value of the last answer.
field() {
  awk -F '\t' -v path="$1" '$1 == path { print $2 }' <<<"$answer"
}

# Aligns lines of tab-separated cells.
aligned() {
  awk -F '\t' '
    { line[NR] = $0; for (i = 1; i <= NF; i++) if (length($i) > width[i]) width[i] = length($i) }
    END {
      for (row = 1; row <= NR; row++) {
        cells = split(line[row], cell, "\t")
        for (i = 1; i < cells; i++) printf "%-" (width[i] + 2) "s", cell[i]
        print cell[cells]
      }
    }'
}

# An amount without the zeros that pad it past the cents.
short() {
  sed -E 's/(\.[0-9]{2}([0-9]*[1-9])?)0*($|[^0-9])/\1\3/g'
}

# ---- Calls ----

as_operator() {
  local folder=${XDG_DATA_HOME:-${HOME:-}/.local/share}/basalt
  [[ $OSTYPE != darwin* || -n ${XDG_DATA_HOME:-} ]] || folder="$HOME/Library/Application Support/basalt"
  ((EUID != 0)) || folder=/var/lib/basalt
  folder=${BASALT_DATA_DIR:-$folder}
  token=${BASALT_ADMIN_TOKEN:-$(cat "$folder/admin-token" 2>/dev/null || true)}
  [[ -n $token ]] || die "cannot read $folder/admin-token: set BASALT_ADMIN_TOKEN or BASALT_DATA_DIR"
}

as_merchant() {
  token=${BASALT_KEY:-}
  [[ -n $token ]] || die "set BASALT_KEY to the merchant's secret key"
}

# call METHOD PATH [JSON]: leaves the flattened answer in $answer, or ends the script with the refusal.
# The token and the body reach curl through pipes, because other users can read its arguments.
call() {
  local options=(--silent --show-error --globoff --max-time 120 --request "$1") reply status
  [[ -z ${3:-} ]] || options+=(--header 'Content-Type: application/json' --data-binary @-)
  reply=$(curl "${options[@]}" --header @<(printf 'Authorization: Bearer %s\n' "$token") \
    --write-out '\n%{http_code}' --url "$url$2" < <(printf '%s' "${3:-}")) ||
    die "no answer from $url: start basalt, or set BASALT_URL"
  status=${reply##*$'\n'}
  answer=$(flatten <<<"${reply%$'\n'*}" || true)
  [[ $status == 2* ]] || die "$status $(field error.code): $(field error.message)"
}

# record METHOD PATH JSON: makes the call, and shows every field of the answer.
record() {
  call "$@"
  aligned <<<"$answer"
}

# rows PATH FIELD...: those fields of each record in a list, through all its pages.
rows() {
  local path=$1 cursor=''
  shift
  (IFS=$'\t' && echo "$*")
  while :; do
    call GET "$path?limit=100${cursor:+&cursor=$(encoded "$cursor")}"
    awk -F '\t' -v names="$*" '
      { value[$1] = $2 }
      END {
        count = split(names, name, " ")
        for (row = 0; ("data." row "." name[1]) in value; row++)
          for (i = 1; i <= count; i++) {
            cell = value["data." row "." name[i]]
            printf "%s%s", (cell == "" ? "-" : cell), (i < count ? "\t" : "\n")
          }
      }' <<<"$answer"
    cursor=$(field next_cursor)
    [[ -n $cursor ]] || break
  done
}

table() {
  local lines
  lines=$(rows "$@") || exit
  aligned <<<"$lines"
}

# ---- Commands ----

change_merchant() {
  record PATCH "/admin/merchants/$(encoded "$1")" "$2"
}

rate_limit() {
  [[ $2 =~ ^([1-9][0-9]*|none)$ ]] || die "the limit is a whole number of calls a second, or none"
  change_merchant "$1" "{\"rate_limit\": ${2/none/null}}"
}

stripe() {
  local secret=${STRIPE_SECRET_KEY:-} publishable=${STRIPE_PUBLISHABLE_KEY:-} webhook=${STRIPE_WEBHOOK_SECRET:-} body
  if [[ -z $secret && -t 0 ]]; then
    read -rsp 'Secret key (sk_...): ' secret && echo
    read -rp 'Publishable key (pk_...): ' publishable
    read -rsp 'Webhook signing secret (whsec_..., or nothing): ' webhook && echo
  fi
  [[ -n $secret && -n $publishable ]] || die "set STRIPE_SECRET_KEY and STRIPE_PUBLISHABLE_KEY"
  body="\"secret_key\": $(quoted "$secret"), \"publishable_key\": $(quoted "$publishable")"
  [[ -z $webhook ]] || body+=", \"webhook_secret\": $(quoted "$webhook")"
  record PUT "/admin/merchants/$(encoded "$1")/stripe" "{$body}"
}

# subscription CUSTOMER: fetches it, and says whether one is running.
subscription() {
  call GET "/v1/customers/$(encoded "$1")/subscription"
  [[ -n $(field subscription.subscription_id) ]]
}

balance() {
  if ! subscription "$1"; then
    echo "No running subscription."
    return
  fi
  printf '%s\t%s\n' \
    plan "$(field subscription.name)" \
    credit "$(field subscription.credits.total_remaining | short)" \
    '  cycle' "$(field subscription.credits.cycle_remaining | short)" \
    '  bundle' "$(field subscription.credits.bundle_remaining | short)" \
    owed "$(field subscription.owed | short)" \
    payments "$(field subscription.payment_status)" \
    'cycle ends' "$(field subscription.cycle_end_at)" | aligned
}

cancel() {
  local id
  subscription "$1" || die "that customer has no running subscription"
  id=$(field subscription.subscription_id)
  call DELETE "/v1/subscriptions/$id?immediate=true"
  echo "Ended $id."
}

# ---- The demo ----

# step TEXT: says what has just happened to Ada, and where that leaves her.
step() {
  printf '%s\n' "$1"
  if subscription ada; then
    printf '    %s: cycle credit %s, bundle credit %s, owed %s\n' "$(field subscription.name)" \
      "$(field subscription.credits.cycle_remaining)" "$(field subscription.credits.bundle_remaining)" \
      "$(field subscription.owed)" | short
  else
    echo '    no subscription'
  fi
}

# checkout MODE FIELD ID: Ada buys a plan or a bundle with a test card.
checkout() {
  call POST /v1/checkout_sessions \
    "{\"checkout_mode\": \"$1\", \"$2\": \"$3\", \"customer_id\": \"ada\", \"origin_url\": \"https://example.com\"}"
  call POST "/v1/checkout_sessions/$(field checkout_session_id)/complete" '{"card": "4242424242424242"}'
}

# use REQUEST_ID TOKENS
use() {
  call POST /v1/requests "{\"request_id\": \"$1\", \"customer_id\": \"ada\", \"meter_slug\": \"tokens\", \"input_tokens\": $2}"
}

go_to() {
  call POST /v1/test_clock "{\"now\": \"$1T00:00:00Z\"}"
}

demo() {
  local meter starter pro bundle
  call POST /admin/merchants '{"name": "Demo", "mode": "sandbox"}'
  token=$(field secret_key)
  go_to 2030-01-01
  call POST /v1/meters '{"name": "Tokens", "meter_slug": "tokens", "rate_type": "fixed",
    "tier_type": "tokens_1m", "tiers": [{"start": "0", "rate": "2.00"}]}'
  meter=$(field meter_id)
  call POST /v1/plans '{"name": "Starter", "period_amount": "25.00", "billing_interval": "month",
    "rollover_type": "full", "bundle_rollover_type": "full", "meter_ids": ["'"$meter"'"],
    "credit_bundles": [{"name": "Boost", "cost": "10.00", "credit_amount": "15.00"}]}'
  starter=$(field plan_id) bundle=$(field credit_bundles.0.credit_bundle_id)
  call POST /v1/plans '{"name": "Pro", "period_amount": "100.00", "billing_interval": "month", "meter_ids": ["'"$meter"'"]}'
  pro=$(field plan_id)
  call POST /v1/customers '{"reference_id": "ada", "name": "Ada", "email": "ada@example.com"}'
  echo 'A new sandbox merchant sells tokens at 2.00 a million, on two monthly plans:'
  printf 'Starter (25.00; credit rolls over) and Pro (100.00; it does not).\n\n'

  checkout subscription plan_id "$starter" && step '1 January: Ada subscribes to Starter.'
  use first 5000000 && step 'She uses 5 million tokens.'
  use first 5000000 && step 'The same request is sent again, and costs nothing.'
  checkout credit_bundle credit_bundle_id "$bundle" && step 'She buys 15.00 of credit for 10.00.'
  go_to 2030-02-01 && step '1 February: the plan renews, and her credit rolls over.'
  use second 29000000 && step 'She uses 29 million tokens, 3.00 more than her credit.'
  checkout subscription plan_id "$pro" && step 'She upgrades to Pro, at once.'
  checkout subscription plan_id "$starter" && step 'She asks for Starter again, which waits for the cycle to end.'
  go_to 2030-03-01 && step '1 March: Pro credit expires, and she pays for Starter and for what she owed.'
  call DELETE "/v1/subscriptions/$(field subscription.subscription_id)" && step 'She cancels, and keeps her credit for the month.'
  go_to 2030-04-01 && step '1 April: the subscription ends.'

  printf '\nHer charges, newest first:\n'
  table /v1/charges created_at kind amount status
  printf '\nHer ledger, newest first:\n'
  rows /v1/customers/ada/ledger kind cycle bundle owed | short | aligned
  printf '\nTo look around this merchant: export BASALT_KEY=%s\n' "$token"
}

# ---- Arguments ----

command=${1:-}
shift || true
case "$command:$#" in
  create-merchant:[12]) as_operator && record POST /admin/merchants "{\"name\": $(quoted "$1"), \"mode\": $(quoted "${2:-sandbox}")}" ;;
  merchants:0) as_operator && table /admin/merchants merchant_id mode suspended rate_limit has_stripe_keys name ;;
  issue-key:[12]) as_operator && record POST "/admin/merchants/$(encoded "$1")/keys" "{${2:+\"name\": $(quoted "$2")}}" ;;
  suspend:1) as_operator && change_merchant "$1" '{"suspended": true}' ;;
  resume:1) as_operator && change_merchant "$1" '{"suspended": false}' ;;
  rate-limit:2) as_operator && rate_limit "$1" "$2" ;;
  stripe:1) as_operator && stripe "$1" ;;
  demo:0) as_operator && demo ;;
  plans:0) as_merchant && table /v1/plans plan_id period_amount billing_interval included_credit name ;;
  customers:0) as_merchant && table /v1/customers customer_id reference_id contact.email subscription.name ;;
  balance:1) as_merchant && balance "$1" ;;
  cancel:1) as_merchant && cancel "$1" ;;
  help:0 | --help:0 | -h:0) usage ;;
  *) usage >&2 && exit 2 ;;
esac
