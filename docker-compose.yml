# basalt beside PostgreSQL. `docker compose up` prints the first key.
#
# PostgreSQL is on no network: basalt reaches it through a socket in a volume that only the two
# share, so there is no password to choose or to leak.
services:
  basalt:
    build: .
    restart: unless-stopped
    environment:
      DATABASE_URL: postgres://basalt@%2Fvar%2Frun%2Fpostgresql/basalt
      BASALT_PUBLIC_URL: ${BASALT_PUBLIC_URL:-http://127.0.0.1:8080}
      # Left empty, each is generated into the basalt volume.
      BASALT_SECRET: ${BASALT_SECRET:-}
      BASALT_ADMIN_TOKEN: ${BASALT_ADMIN_TOKEN:-}
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - basalt:/var/lib/basalt
      - socket:/var/run/postgresql
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 1m

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    network_mode: none
    command: postgres -c max_connections=300 -c shared_buffers=256MB -c max_wal_size=4GB -c jit=off
    shm_size: 256mb
    environment:
      POSTGRES_USER: basalt
      POSTGRES_HOST_AUTH_METHOD: trust
      POSTGRES_INITDB_ARGS: --data-checksums --locale=C.UTF-8
    volumes:
      - postgres:/var/lib/postgresql/data
      - socket:/var/run/postgresql
    healthcheck:
      # Over the container's own loopback: the server that sets up a new volume answers on the socket too.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=basalt"]
      interval: 2s
      retries: 60
    stop_grace_period: 1m

volumes:
  basalt:
  postgres:
  socket:
