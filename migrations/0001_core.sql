-- Every table but `settings` belongs to one merchant, whose id leads each key. That is the wall
-- between tenants, and the column that Citus distributes by.
--
-- Where a table's columns are the fields of a domain record, the store reads and writes it as JSON.

CREATE TABLE settings (
    name  text PRIMARY KEY,
    value text NOT NULL
);

CREATE TABLE merchants (
    id               uuid PRIMARY KEY,
    name             text NOT NULL,
    mode             text NOT NULL CHECK (mode IN ('sandbox', 'live')),
    clock            timestamptz CHECK (clock IS NULL OR mode = 'sandbox'),
    suspended        boolean NOT NULL,
    rate_limit       integer,
    stripe           jsonb,
    watches_balances boolean NOT NULL,
    version          bigint NOT NULL,
    catalog_version  bigint NOT NULL,
    created_at       timestamptz NOT NULL
);

-- A key spells out its merchant, so finding one needs no directory.
CREATE TABLE secret_keys (
    merchant_id uuid NOT NULL REFERENCES merchants,
    id          uuid NOT NULL,
    hash        bytea NOT NULL,
    name        text NOT NULL,
    hint        text NOT NULL,
    created_at  timestamptz NOT NULL,
    revoked_at  timestamptz,
    PRIMARY KEY (merchant_id, id),
    UNIQUE (merchant_id, hash)
);

CREATE TABLE idempotency_keys (
    merchant_id uuid NOT NULL,
    key         text NOT NULL,
    fingerprint bytea NOT NULL,
    status      smallint NOT NULL,
    sealed_body text NOT NULL,
    created_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (merchant_id, key)
);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created_at);

-- The catalog ----------------------------------------------------------------------------------

CREATE TABLE meters (
    merchant_id uuid NOT NULL REFERENCES merchants,
    id          uuid NOT NULL,
    slug        text NOT NULL,
    name        text NOT NULL,
    rate_type   text NOT NULL,
    tier_type   text NOT NULL,
    tiers       jsonb NOT NULL,
    created_at  timestamptz NOT NULL,
    deleted_at  timestamptz,
    PRIMARY KEY (merchant_id, id)
);
CREATE UNIQUE INDEX meters_slug ON meters (merchant_id, slug) WHERE deleted_at IS NULL;

CREATE TABLE plans (
    merchant_id                   uuid NOT NULL REFERENCES merchants,
    id                            uuid NOT NULL,
    name                          text NOT NULL,
    period_amount                 numeric(28, 12) NOT NULL CHECK (period_amount >= 0),
    included_credit               numeric(28, 12) NOT NULL CHECK (included_credit >= 0),
    billing_interval              text NOT NULL,
    rollover_type                 text NOT NULL,
    bundle_rollover_type          text NOT NULL,
    overage                       text NOT NULL,
    overage_limit                 numeric(28, 12),
    overage_threshold             numeric(28, 12) NOT NULL,
    upgrade_cycle                 text NOT NULL,
    in_portal                     boolean NOT NULL,
    default_auto_top_up_bundle_id uuid,
    meter_ids                     uuid[] NOT NULL,
    created_at                    timestamptz NOT NULL,
    deleted_at                    timestamptz,
    PRIMARY KEY (merchant_id, id)
);

CREATE TABLE bundles (
    merchant_id   uuid NOT NULL,
    id            uuid NOT NULL,
    plan_id       uuid NOT NULL,
    name          text NOT NULL,
    cost          numeric(28, 12) NOT NULL CHECK (cost > 0),
    credit_amount numeric(28, 12) NOT NULL CHECK (credit_amount > 0),
    created_at    timestamptz NOT NULL,
    deleted_at    timestamptz,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, plan_id) REFERENCES plans
);

-- Customers, and what hangs from them ----------------------------------------------------------

CREATE TABLE customers (
    merchant_id  uuid NOT NULL REFERENCES merchants,
    id           uuid NOT NULL,
    reference    text NOT NULL,
    reference_id text,
    name         text,
    email        text,
    phone        text,
    metadata     jsonb,
    card         jsonb,
    status       text NOT NULL CHECK (status IN ('provisional', 'active', 'deleted')),
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (merchant_id, id)
);
CREATE UNIQUE INDEX customers_reference ON customers (merchant_id, reference);
CREATE UNIQUE INDEX customers_reference_id ON customers (merchant_id, reference_id)
    WHERE reference_id IS NOT NULL AND status <> 'deleted';
CREATE INDEX customers_by_email ON customers (merchant_id, lower(email)) WHERE email IS NOT NULL;

-- A customer's lock, and the only row that a debit updates. It is narrow, and its pages keep room,
-- so that the new version stays on the page and touches no index.
CREATE TABLE accounts (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    version     bigint NOT NULL DEFAULT 0,
    sequence    bigint NOT NULL DEFAULT 0,
    -- When time alone next changes this account.
    due_at      timestamptz,
    -- While balance changes wait to be announced, the sequence of the first of them.
    unannounced bigint,
    cycle       numeric(28, 12) NOT NULL DEFAULT 0 CHECK (cycle >= 0),
    bundle      numeric(28, 12) NOT NULL DEFAULT 0 CHECK (bundle >= 0),
    owed        numeric(28, 12) NOT NULL DEFAULT 0 CHECK (owed >= 0),
    wallet      numeric(28, 12) NOT NULL DEFAULT 0 CHECK (wallet >= 0),
    counters    json NOT NULL DEFAULT '{}',
    PRIMARY KEY (merchant_id, customer_id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
) WITH (fillfactor = 60);
CREATE INDEX accounts_due ON accounts (merchant_id, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX accounts_unannounced ON accounts (merchant_id) WHERE unannounced IS NOT NULL;

CREATE TABLE subscriptions (
    merchant_id           uuid NOT NULL,
    id                    uuid NOT NULL,
    customer_id           uuid NOT NULL,
    plan_id               uuid NOT NULL,
    cycle                 jsonb NOT NULL,
    pending_change        jsonb,
    last_grant            numeric(28, 12) NOT NULL,
    auto_top_up_bundle_id uuid,
    auto_top_up_threshold numeric(28, 12) NOT NULL,
    auto_top_up_resting   boolean NOT NULL,
    started_at            timestamptz NOT NULL,
    ended_at              timestamptz,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
    FOREIGN KEY (merchant_id, plan_id) REFERENCES plans
) WITH (fillfactor = 80);
CREATE UNIQUE INDEX subscriptions_one_running ON subscriptions (merchant_id, customer_id)
    WHERE ended_at IS NULL;
CREATE INDEX subscriptions_by_customer ON subscriptions (merchant_id, customer_id, id);
CREATE INDEX subscriptions_running ON subscriptions (merchant_id, id) WHERE ended_at IS NULL;
CREATE INDEX subscriptions_ended ON subscriptions (merchant_id, id) WHERE ended_at IS NOT NULL;

CREATE TABLE holds (
    merchant_id uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    amount      numeric(28, 12) NOT NULL CHECK (amount >= 0),
    created_at  timestamptz NOT NULL,
    expires_at  timestamptz NOT NULL,
    closed_at   timestamptz,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
);
CREATE INDEX holds_open ON holds (merchant_id, customer_id) WHERE closed_at IS NULL;

CREATE TABLE checkouts (
    merchant_id    uuid NOT NULL REFERENCES merchants,
    id             uuid NOT NULL,
    "order"        jsonb NOT NULL,
    customer_id    uuid,
    names_customer boolean NOT NULL,
    origin_url     text,
    success_url    text,
    cancel_url     text,
    created_at     timestamptz NOT NULL,
    expires_at     timestamptz NOT NULL,
    completed_at   timestamptz,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
);

CREATE INDEX checkouts_unfinished ON checkouts (merchant_id, customer_id, expires_at)
    WHERE completed_at IS NULL;

CREATE TABLE portal_sessions (
    merchant_id uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    created_at  timestamptz NOT NULL,
    expires_at  timestamptz NOT NULL,
    -- The credit plans that it offers, in place of those that are `in_portal`.
    plan_ids    uuid[],
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
);

CREATE TABLE charges (
    merchant_id       uuid NOT NULL,
    id                uuid NOT NULL,
    customer_id       uuid NOT NULL,
    subscription_id   uuid,
    checkout_id       uuid,
    period_start      timestamptz,
    kind              text NOT NULL,
    purpose           jsonb NOT NULL,
    status            text NOT NULL CHECK (status IN ('pending', 'succeeded', 'failed')),
    amount            numeric(28, 12) NOT NULL CHECK (amount > 0),
    currency          text NOT NULL,
    lines             jsonb NOT NULL,
    covers            numeric(28, 12) NOT NULL CHECK (covers >= 0),
    refunded          numeric(28, 12) NOT NULL CHECK (refunded BETWEEN 0 AND amount),
    attempts          integer NOT NULL,
    in_flight         jsonb,
    first_declined_at timestamptz,
    retries           integer NOT NULL,
    next_attempt_at   timestamptz,
    failure_code      text,
    paid              jsonb,
    paid_at           timestamptz,
    disputed_at       timestamptz,
    created_at        timestamptz NOT NULL,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
);
CREATE INDEX charges_by_customer ON charges (merchant_id, customer_id, id);
CREATE INDEX charges_open ON charges (merchant_id, customer_id) WHERE status = 'pending';
CREATE UNIQUE INDEX charges_one_renewal ON charges (merchant_id, subscription_id, period_start)
    WHERE kind = 'renewal';
CREATE UNIQUE INDEX charges_one_for_a_checkout ON charges (merchant_id, checkout_id)
    WHERE checkout_id IS NOT NULL AND status <> 'failed';

-- The outbox for money: each attempt at a charge, and each refund.
CREATE TABLE payments (
    merchant_id  uuid NOT NULL,
    id           uuid NOT NULL,
    charge_id    uuid NOT NULL,
    customer_id  uuid NOT NULL,
    kind         text NOT NULL CHECK (kind IN ('attempt', 'refund')),
    status       text NOT NULL CHECK (status IN ('pending', 'succeeded', 'failed')),
    amount       numeric(28, 12) NOT NULL CHECK (amount > 0),
    currency     text NOT NULL,
    card         jsonb NOT NULL,
    present      boolean NOT NULL,
    reference    text,
    refunds      text,
    reason       text,
    failure_code text,
    created_at   timestamptz NOT NULL,
    -- Not before this time on the merchant's clock.
    due_at       timestamptz NOT NULL,
    -- Not before this real time: the lease of whoever is working on it, or a pause after an outage.
    leased_until timestamptz NOT NULL DEFAULT now(),
    tries        integer NOT NULL DEFAULT 0,
    -- The provider has answered "not yet", so the test clock does not wait for it.
    waiting      boolean NOT NULL DEFAULT false,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, charge_id) REFERENCES charges
) WITH (fillfactor = 70);
CREATE INDEX payments_due ON payments (merchant_id, due_at, id) WHERE status = 'pending';
-- Whatever the code does, a charge is not attempted twice at once, or again after it was paid.
CREATE UNIQUE INDEX payments_one_attempt ON payments (merchant_id, charge_id)
    WHERE kind = 'attempt' AND status <> 'failed';

-- The ledger -----------------------------------------------------------------------------------

-- A request is its own entry, so that a debit inserts one row. For the same reason there is no
-- foreign key: `basalt verify` checks that every entry has its account.
CREATE TABLE entries (
    merchant_id     uuid NOT NULL,
    customer_id     uuid NOT NULL,
    sequence        bigint NOT NULL,
    id              uuid NOT NULL,
    created_at      timestamptz NOT NULL,
    subscription_id uuid,
    charge_id       uuid,
    meter_id        uuid,
    kind            text NOT NULL,
    cycle           numeric(28, 12) NOT NULL,
    bundle          numeric(28, 12) NOT NULL,
    owed            numeric(28, 12) NOT NULL,
    wallet          numeric(28, 12) NOT NULL,
    reason          text,
    request_id      text COLLATE "C",
    metadata        jsonb,
    bill            json,
    PRIMARY KEY (merchant_id, customer_id, sequence)
);
CREATE UNIQUE INDEX entries_request_id ON entries (merchant_id, request_id)
    WHERE request_id IS NOT NULL;
-- The same rows under another condition, so that old statistics cannot send a look-up by id here.
CREATE INDEX entries_requests ON entries (merchant_id, created_at, id) WHERE meter_id IS NOT NULL;

CREATE FUNCTION refuse_ledger_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the ledger is append-only';
END
$$;
CREATE TRIGGER entries_append_only BEFORE UPDATE OR DELETE ON entries
    FOR EACH ROW EXECUTE FUNCTION refuse_ledger_change();
CREATE TRIGGER entries_never_truncated BEFORE TRUNCATE ON entries
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_ledger_change();

-- Requests added up by quarter of an hour, which is fine enough for every time zone's days. Each
-- connection adds to rows of its own (`writer`), so no two transactions wait for one.
CREATE TABLE usage_totals (
    merchant_id uuid NOT NULL,
    bucket      timestamptz NOT NULL,
    meter_id    uuid NOT NULL,
    writer      integer NOT NULL,
    requests    bigint NOT NULL,
    tokens      numeric NOT NULL,
    cost        numeric NOT NULL,
    price       numeric NOT NULL,
    PRIMARY KEY (merchant_id, bucket, meter_id, writer)
) WITH (fillfactor = 50);

-- The sandbox provider's own books, committed apart from ours as a real provider's would be.
CREATE TABLE sandbox_payments (
    merchant_id uuid NOT NULL,
    -- The id of our payment.
    id          uuid NOT NULL,
    charge_id   uuid NOT NULL,
    kind        text NOT NULL,
    amount      numeric(28, 12) NOT NULL,
    currency    text NOT NULL,
    declined    boolean NOT NULL,
    settles_at  timestamptz NOT NULL,
    PRIMARY KEY (merchant_id, id)
);
