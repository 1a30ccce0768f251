-- Stripe's notices name a payment by Stripe's id for it.
CREATE INDEX payments_at_stripe ON payments (merchant_id, reference)
    WHERE card ->> 'provider' = 'stripe';
CREATE INDEX payments_refunds ON payments (merchant_id, charge_id) WHERE kind = 'refund';

-- The payment that a checkout started last, until the customer has been told that it failed.
CREATE TABLE checkout_payments (
    merchant_id uuid NOT NULL,
    checkout_id uuid NOT NULL,
    payment_id  uuid NOT NULL,
    -- A hash of the card and the choices, which tells coming back for a payment from trying anew.
    submission  bytea NOT NULL,
    PRIMARY KEY (merchant_id, checkout_id),
    UNIQUE (merchant_id, payment_id),
    FOREIGN KEY (merchant_id, checkout_id) REFERENCES checkouts
);
