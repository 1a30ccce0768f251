-- Every column may be NULL, which is what release 1 leaves in it. No table is rewritten.

ALTER TABLE payments
    -- A refund that also takes back what its charge bought.
    ADD COLUMN revoke boolean,
    -- When a refund succeeded, on the merchant's clock. NULL on one that succeeded means `created_at`.
    ADD COLUMN settled_at timestamptz,
    -- When a refund that had succeeded came back. Its status is then `failed`, and it has `settled_at`.
    ADD COLUMN reversed_at timestamptz;

-- `status` (open, won or lost), `amount`, the provider's `reference`, `lost_at`, and `reversed_at` if
-- it was won after it had been lost.
ALTER TABLE charges ADD COLUMN dispute jsonb;

ALTER TABLE purchases
    -- When the pending change takes effect, if a notice period puts that past the period's end.
    ADD COLUMN change_at timestamptz,
    -- When free access expires that an earlier purchase of the plan began.
    ADD COLUMN access_ends_at timestamptz;
