# PgBouncer's makers publish no image.
FROM debian:trixie-slim
# Debian serves only the current version of a package, so a pinned one would stop building.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends pgbouncer \
    && rm -rf /var/lib/apt/lists/* \
    && chmod 0755 /etc/pgbouncer
USER 65534
CMD ["/usr/sbin/pgbouncer", "/etc/pgbouncer/pgbouncer.ini"]
