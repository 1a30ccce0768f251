CREATE TABLE events (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    sequence    bigint NOT NULL,
    kind        text NOT NULL,
    subject     json NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (merchant_id, customer_id, sequence)
);
