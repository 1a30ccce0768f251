# HAProxy -> three basalt servers -> PgBouncer -> HAProxy -> a primary with a synchronous standby.
# docs/scaling.md says how to start it, and how to fail over.
name: basalt-cluster

x-basalt: &basalt
  build: ..
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://basalt:${DATABASE_PASSWORD:?see docs/scaling.md}@pgbouncer:6432/basalt
    BASALT_PUBLIC_URL: ${BASALT_PUBLIC_URL:-http://127.0.0.1:8080}
    BASALT_SECRET: ${BASALT_SECRET:?see docs/scaling.md}
    BASALT_ADMIN_TOKEN: ${BASALT_ADMIN_TOKEN:?see docs/scaling.md}
  depends_on:
    pgbouncer:
      condition: service_started
    standby:
      condition: service_healthy
  stop_grace_period: 1m

x-postgres: &postgres
  image: postgres:17-bookworm
  restart: unless-stopped
  command: -c hba_file=/etc/pg_hba.conf -c shared_buffers=256MB -c max_wal_size=4GB
  shm_size: 256mb
  healthcheck:
    # Over the container's own loopback: the server that sets up a new volume answers on the socket too.
    test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=haproxy", "--dbname=postgres"]
    interval: 2s
    retries: 60
  stop_grace_period: 1m

services:
  haproxy:
    image: haproxy:2.6
    restart: unless-stopped
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro

  basalt-1: *basalt
  basalt-2: *basalt
  basalt-3: *basalt

  pgbouncer:
    build:
      context: .
      dockerfile: pgbouncer.Dockerfile
    restart: unless-stopped
    volumes:
      - ./pgbouncer.ini:/etc/pgbouncer/pgbouncer.ini:ro
    configs:
      - source: userlist
        target: /etc/pgbouncer/userlist.txt
    depends_on:
      - haproxy

  primary:
    <<: *postgres
    environment:
      # The image asks for one. pg_hba.conf lets nobody use it.
      POSTGRES_PASSWORD: ${STANDBY_PASSWORD:?see docs/scaling.md}
      POSTGRES_INITDB_ARGS: --data-checksums --locale=C.UTF-8
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?}
      STANDBY_PASSWORD: ${STANDBY_PASSWORD:?}
    volumes:
      - primary:/var/lib/postgresql/data
      - ./pg_hba.conf:/etc/pg_hba.conf:ro
      - ./primary.sql:/docker-entrypoint-initdb.d/primary.sql:ro

  # It does not depend on the primary, or starting it after a failover would start that too.
  standby:
    <<: *postgres
    user: postgres
    entrypoint: /usr/local/bin/standby.sh
    environment:
      PGDATA: /var/lib/postgresql/data/standby
      PRIMARY: host=primary
      PGPASSWORD: ${STANDBY_PASSWORD:?}
    volumes:
      - standby:/var/lib/postgresql/data
      - ./pg_hba.conf:/etc/pg_hba.conf:ro
      - ./standby.sh:/usr/local/bin/standby.sh:ro

configs:
  userlist:
    content: '"basalt" "${DATABASE_PASSWORD:?}"'

volumes:
  primary:
  standby:
