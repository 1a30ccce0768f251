-- Run once by psql, on the new primary.
\getenv basalt_password DATABASE_PASSWORD
\getenv standby_password STANDBY_PASSWORD

CREATE ROLE basalt LOGIN PASSWORD :'basalt_password';
CREATE DATABASE basalt OWNER basalt;
-- basalt sets these on each connection, which a pooler in transaction mode does not keep for it.
ALTER ROLE basalt SET synchronous_commit = on;
ALTER ROLE basalt SET idle_in_transaction_session_timeout = '20s';
ALTER ROLE basalt SET enable_seqscan = off;
ALTER ROLE basalt SET jit = off;

CREATE ROLE haproxy LOGIN;
REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC;

CREATE ROLE standby LOGIN REPLICATION PASSWORD :'standby_password';
SELECT FROM pg_create_physical_replication_slot('standby', true);

ALTER SYSTEM SET max_connections = 300;
-- From the next start, no commit is acknowledged until the standby has it on disk.
ALTER SYSTEM SET synchronous_standby_names = 'standby';
