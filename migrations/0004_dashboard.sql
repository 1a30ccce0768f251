-- What the merchant's dashboard keeps, and the indexes that hold its pages to a fixed cost.

-- A sign-in. It counts only while its key does.
CREATE TABLE dashboard_sessions (
    merchant_id uuid NOT NULL,
    id          uuid NOT NULL,
    key_id      uuid NOT NULL,
    expires_at  timestamptz NOT NULL,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, key_id) REFERENCES secret_keys
);

-- The overview of a merchant too large to add up during a call. The worker writes it, and only
-- when somebody has looked.
CREATE TABLE dashboard_overviews (
    merchant_id uuid PRIMARY KEY REFERENCES merchants,
    figures     json,
    -- All three are real times.
    counted_at  timestamptz,
    fresh_until timestamptz,
    -- When a worker should count again. The one that does moves it on, as its lease.
    due_at      timestamptz
);

-- The day on which the overview counts a charge: that of its payment, or else of its first decline.
CREATE INDEX charges_by_outcome ON charges (merchant_id, coalesce(paid_at, first_declined_at))
    WHERE coalesce(paid_at, first_declined_at) IS NOT NULL;
CREATE INDEX charges_unpaid ON charges (merchant_id, id)
    WHERE paid_at IS NULL AND first_declined_at IS NOT NULL;

-- Searching by how a name or an address begins. In byte order, a prefix is a range.
CREATE INDEX customers_by_name_prefix ON customers (merchant_id, (lower(name) COLLATE "C"))
    WHERE status = 'active' AND name IS NOT NULL;
CREATE INDEX customers_by_email_prefix ON customers (merchant_id, (lower(email) COLLATE "C"))
    WHERE status = 'active' AND email IS NOT NULL;
