#!/usr/bin/env bash
# Rebuilds .sqlx/, the cache that lets the crate compile with no database, against a throw-away
# PostgreSQL. Run it after changing a query or a migration, and commit the result.
set -euo pipefail
cd "$(dirname "$0")/.."

# basalt cannot start this database itself: with a stale cache, it does not compile.
for folder in /usr/lib/postgresql/*/bin; do
  [[ ! -x $folder/initdb ]] || PATH=$folder:$PATH
done
if ! command -v initdb >/dev/null || ! command -v psql >/dev/null; then
  echo "Install PostgreSQL 15 or later (apt-get install postgresql, or brew install postgresql@17)." >&2
  exit 1
fi

work=$(mktemp -d /tmp/basalt-queries.XXXXXX)
as_owner=(env)
if ((EUID == 0)); then
  chown nobody "$work"
  as_owner=(runuser -u nobody -- env)
fi
postgres() { (cd "$work" && "${as_owner[@]}" PATH="$PATH" "$@" >/dev/null); }
finish() {
  [[ ! -e $work/data/postmaster.pid ]] || postgres pg_ctl stop -D data -m immediate
  rm -rf "$work"
}
trap finish EXIT

postgres initdb -D data -U basalt --auth=trust --encoding=UTF8 --locale=C --no-sync
postgres pg_ctl start -D data -l log -o "-p 5432 -k $work -c listen_addresses= -c fsync=off"
url="postgres://basalt@${work//\//%2F}:5432/postgres?sslmode=disable"
for migration in migrations/*.sql; do
  psql "$url" -X -q -v ON_ERROR_STOP=1 -o /dev/null -f "$migration"
done

# The macros write the cache only as they are compiled, and the old one stays until they all have been.
mkdir "$work/cache"
touch src/lib.rs
DATABASE_URL=$url SQLX_OFFLINE=false SQLX_OFFLINE_DIR=$work/cache cargo check --locked --all-targets
rm -rf .sqlx
cp -R "$work/cache" .sqlx
echo "Wrote $(find .sqlx -name 'query-*.json' | wc -l) queries to .sqlx/"
