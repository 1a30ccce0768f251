#!/usr/bin/env bash
# Runs a standby in PGDATA, which the first time is copied from PRIMARY (a connection string),
# with PGPASSWORD. Arguments go to `postgres`.
set -euo pipefail

if [[ ! -d $PGDATA ]]; then
  until pg_isready --quiet --dbname "$PRIMARY user=haproxy dbname=postgres"; do sleep 1; done
  # Beside its place, so that a copy that was cut short is never started.
  copy=$PGDATA.partial
  rm -rf "$copy"
  pg_basebackup --pgdata "$copy" --dbname "$PRIMARY user=standby application_name=standby" \
    --slot standby --write-recovery-conf --checkpoint fast --no-password
  # Once promoted, it has no standby of its own to wait for.
  echo "synchronous_standby_names = ''" >>"$copy/postgresql.auto.conf"
  mv "$copy" "$PGDATA"
fi
exec postgres "$@"
