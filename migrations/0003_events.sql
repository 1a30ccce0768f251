-- Events, and their delivery to webhook endpoints.
--
-- A transaction writes its events as one batch with no position. Positions are given afterwards,
-- to batches that have been committed, by whoever holds the merchant's row of `event_logs`. So they
-- appear in order and without gaps however late a transaction commits, and no writer waits for
-- another.

CREATE TABLE event_logs (
    merchant_id   uuid PRIMARY KEY REFERENCES merchants,
    last_position bigint NOT NULL DEFAULT 0,
    -- Balance changes are not announced again before this real time.
    quiet_until   timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE event_batches (
    merchant_id   uuid NOT NULL,
    id            uuid NOT NULL,
    size          integer NOT NULL,
    -- Real time, taken while the customers are locked, so it orders each one's batches.
    recorded_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    -- An event's position is `last_position - size + place`.
    last_position bigint,
    PRIMARY KEY (merchant_id, id)
);
CREATE INDEX event_batches_waiting ON event_batches (merchant_id, recorded_at)
    WHERE last_position IS NULL;
CREATE UNIQUE INDEX event_batches_in_order ON event_batches (merchant_id, last_position)
    WHERE last_position IS NOT NULL;

-- Never updated, and with no foreign key, because every renewal writes two.
CREATE TABLE events (
    merchant_id uuid NOT NULL,
    batch_id    uuid NOT NULL,
    customer_id uuid NOT NULL,
    sequence    bigint NOT NULL,
    created_at  timestamptz NOT NULL,
    -- From 1.
    place       integer NOT NULL,
    kind        text NOT NULL,
    subject     json NOT NULL,
    PRIMARY KEY (merchant_id, batch_id, place)
);
CREATE INDEX events_by_customer ON events (merchant_id, customer_id, sequence);

CREATE TABLE webhooks (
    merchant_id uuid NOT NULL REFERENCES merchants,
    id          uuid NOT NULL,
    name        text NOT NULL,
    url         text NOT NULL,
    format      text NOT NULL,
    events      text[] NOT NULL,
    secret      text NOT NULL,
    created_at  timestamptz NOT NULL,
    -- It hears of what is recorded from this real time on.
    since       timestamptz NOT NULL,
    deleted_at  timestamptz,
    PRIMARY KEY (merchant_id, id)
);

-- The outbox for webhooks, and its log: one row for each endpoint and event. All times are real.
CREATE TABLE deliveries (
    merchant_id     uuid NOT NULL,
    webhook_id      uuid NOT NULL,
    batch_id        uuid NOT NULL,
    position        bigint NOT NULL,
    created_at      timestamptz NOT NULL DEFAULT now(),
    -- While an attempt is under way, the end of its lease.
    next_attempt_at timestamptz DEFAULT now(),
    place           integer NOT NULL,
    -- Failed attempts since it was made or replayed.
    failures        integer NOT NULL DEFAULT 0,
    status          text NOT NULL DEFAULT 'pending' CHECK (status IN ('pending', 'delivered', 'failed')),
    attempts        jsonb NOT NULL DEFAULT '[]',
    PRIMARY KEY (merchant_id, webhook_id, position),
    CHECK ((status = 'pending') = (next_attempt_at IS NOT NULL))
);
CREATE INDEX deliveries_due ON deliveries (merchant_id, webhook_id, next_attempt_at, position)
    WHERE status = 'pending';
CREATE INDEX deliveries_failed ON deliveries (merchant_id, webhook_id, position)
    WHERE status = 'failed';

-- A checkout expires without anything being written, so those of products are looked for.
ALTER TABLE checkouts ADD COLUMN expiry_announced_at timestamptz;
CREATE INDEX checkouts_expiring ON checkouts (merchant_id, expires_at)
    WHERE completed_at IS NULL AND expiry_announced_at IS NULL AND "order" ? 'product';
