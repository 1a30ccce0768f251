FROM rust:1.95-bookworm AS build
WORKDIR /build
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/build/target \
    cargo build --release --locked --bin basalt && cp target/release/basalt /basalt

# The image has no PostgreSQL of its own: give it DATABASE_URL, as docker-compose.yml does.
FROM debian:bookworm-slim
# Debian serves only the current version of a package, so a pinned one would stop building.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /var/lib/basalt --shell /usr/sbin/nologin basalt \
    && install -d -o basalt -g basalt -m 0700 /var/lib/basalt
COPY --from=build /basalt /usr/local/bin/basalt
COPY scripts/admin.sh /usr/local/bin/admin.sh
USER 10001
ENV BASALT_LISTEN=0.0.0.0:8080 BASALT_DATA_DIR=/var/lib/basalt
# The generated secret and admin token.
VOLUME /var/lib/basalt
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=30s CMD ["curl", "-fsS", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["basalt"]
CMD ["serve"]
