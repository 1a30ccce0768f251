-- Products, their plans and purchases, and usage events.

CREATE TABLE products (
    merchant_id uuid NOT NULL REFERENCES merchants,
    id uuid NOT NULL,
    reference text NOT NULL,
    name text NOT NULL,
    description text,
    image_url text,
    product_type text,
    default_currency text,
    tax_behavior text,
    status text NOT NULL,
    is_mcp_pay boolean NOT NULL,
    config jsonb,
    metadata jsonb,
    -- A column here, so that a product cannot have two.
    default_plan_id uuid,
    mcp jsonb,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    deleted_at timestamptz,
    PRIMARY KEY (merchant_id, id),
    CONSTRAINT products_reference UNIQUE (merchant_id, reference)
);

CREATE TABLE product_plans (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    product_id uuid NOT NULL,
    reference text NOT NULL,
    key text,
    status text NOT NULL,
    hidden boolean NOT NULL,
    max_active_users bigint,
    availability jsonb,
    terms jsonb NOT NULL,
    details jsonb NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    deleted_at timestamptz,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, product_id) REFERENCES products
);
CREATE INDEX product_plans_by_product ON product_plans (merchant_id, product_id);

-- A directory across merchants, which keeps each `pln_` reference unique among them all.
CREATE TABLE plan_references (
    reference text CONSTRAINT plan_references_reference PRIMARY KEY,
    merchant_id uuid NOT NULL
);

-- What a product has been paid, spread over rows so that its payments do not queue on one.
CREATE TABLE product_takings (
    merchant_id uuid NOT NULL,
    product_id uuid NOT NULL,
    slot smallint NOT NULL,
    payments bigint NOT NULL,
    -- Of the payments in USD, less their refunds.
    dollars numeric NOT NULL,
    PRIMARY KEY (merchant_id, product_id, slot),
    FOREIGN KEY (merchant_id, product_id) REFERENCES products
);

CREATE TABLE purchases (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    reference text NOT NULL,
    customer_id uuid NOT NULL,
    -- These six repeat what the documents below say, for keys and indexes.
    product_id uuid NOT NULL,
    plan_id uuid NOT NULL,
    pending_plan_id uuid,
    is_one_time boolean NOT NULL,
    is_free boolean NOT NULL,
    funded_by uuid[] NOT NULL,
    offer jsonb NOT NULL,
    status text NOT NULL,
    is_sale boolean NOT NULL,
    span jsonb,
    funding jsonb NOT NULL,
    deferred_fee numeric NOT NULL CHECK (deferred_fee >= 0),
    pending_change jsonb,
    cancellation jsonb,
    remind_at timestamptz,
    last_tally jsonb,
    started_at timestamptz NOT NULL,
    paid_at timestamptz,
    ended_at timestamptz,
    PRIMARY KEY (merchant_id, id),
    CONSTRAINT purchases_reference UNIQUE (merchant_id, reference),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
    FOREIGN KEY (merchant_id, plan_id) REFERENCES product_plans,
    CHECK ((ended_at IS NOT NULL) = (status IN ('cancelled', 'expired')))
);
CREATE UNIQUE INDEX purchases_one_running ON purchases (merchant_id, customer_id, product_id)
    WHERE ended_at IS NULL AND NOT is_one_time;
CREATE INDEX purchases_by_customer ON purchases (merchant_id, customer_id, ended_at);
CREATE INDEX purchases_by_product ON purchases (merchant_id, product_id, id);
CREATE INDEX purchases_by_plan ON purchases (merchant_id, plan_id, ended_at);
CREATE INDEX purchases_by_pending_plan ON purchases (merchant_id, pending_plan_id)
    WHERE pending_plan_id IS NOT NULL;

-- The plan on which a checkout's payment holds a place while it is in flight.
CREATE FUNCTION ordered_plan(purpose jsonb) RETURNS uuid LANGUAGE sql IMMUTABLE
    RETURN (purpose #>> '{checkout,order,product,deal,offer,item,plan_id}')::uuid;
CREATE INDEX charges_holding_places ON charges (merchant_id, ordered_plan(purpose))
    WHERE status = 'pending' AND checkout_id IS NOT NULL;

-- What is remembered of a customer's purchases after they end, and their wallet's settings.
CREATE TABLE buyers (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    past_trial uuid[] NOT NULL,
    plans jsonb NOT NULL,
    last_deposit numeric NOT NULL,
    auto_recharge jsonb,
    PRIMARY KEY (merchant_id, customer_id),
    FOREIGN KEY (merchant_id, customer_id) REFERENCES customers
);

-- Written by the statement that updates the account, so it pays for no foreign key.
CREATE TABLE usage_events (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    sequence bigint NOT NULL,
    id uuid NOT NULL,
    created_at timestamptz NOT NULL,
    occurred_at timestamptz NOT NULL,
    units bigint NOT NULL,
    unbilled_units bigint NOT NULL,
    credits bigint NOT NULL,
    product_id uuid,
    purchase_id uuid,
    action_type text NOT NULL,
    outcome text NOT NULL,
    idempotency_key text COLLATE "C",
    notes jsonb,
    PRIMARY KEY (merchant_id, customer_id, sequence)
);
CREATE UNIQUE INDEX usage_events_request_id ON usage_events (merchant_id, idempotency_key)
    WHERE idempotency_key IS NOT NULL;

-- The usage event that a debit of the wallet paid for.
ALTER TABLE entries ADD COLUMN usage_id uuid;

-- A payment intent is a checkout with nothing left to pick, and has that checkout's id.
CREATE TABLE payment_intents (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    description text,
    business jsonb,
    PRIMARY KEY (merchant_id, id),
    FOREIGN KEY (merchant_id, id) REFERENCES checkouts
);
