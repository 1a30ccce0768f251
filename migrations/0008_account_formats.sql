-- Lets two releases serve one database. Each column has a constant default, so no table is rewritten.

-- The oldest format that has room for all of the account's state. A release rewrites whole rows, so
-- one that knows only an older format would drop the rest, and `move_balances` refuses it.
ALTER TABLE accounts ADD COLUMN format smallint NOT NULL DEFAULT 1;

ALTER TABLE usage_events
    -- It counted in a period that had ended.
    ADD COLUMN is_late boolean NOT NULL DEFAULT false,
    -- A key that release 1 stored stands for every customer, product and outcome.
    ADD COLUMN key_is_scoped boolean NOT NULL DEFAULT false;

DROP FUNCTION move_balances;

-- As in 0006. Every change to an account passes through here, which makes it the place for the
-- fence. Release 1 gives none of the last three arguments, and takes a refusal for a stale version:
-- it answers 503, and the call is sent again.
CREATE FUNCTION move_balances(
    route uuid,
    a_merchant uuid[], a_merchant_version bigint[], a_customer uuid[], a_old_version bigint[],
    a_version bigint[], a_sequence bigint[], a_due_at timestamptz[], a_unannounced bigint[],
    a_cycle numeric[], a_bundle numeric[], a_owed numeric[], a_wallet numeric[], a_counters text[],
    e_merchant uuid[], e_customer uuid[], e_sequence bigint[], e_id uuid[],
    e_created_at timestamptz[], e_subscription uuid[], e_charge uuid[], e_meter uuid[],
    e_usage uuid[], e_kind text[], e_cycle numeric[], e_bundle numeric[], e_owed numeric[],
    e_wallet numeric[], e_reason text[], e_request_id text[], e_metadata jsonb[], e_bill text[],
    t_merchant uuid[], t_bucket timestamptz[], t_meter uuid[], t_requests bigint[],
    t_tokens numeric[], t_cost numeric[], t_price numeric[],
    u_merchant uuid[], u_customer uuid[], u_sequence bigint[], u_id uuid[],
    u_created_at timestamptz[], u_occurred_at timestamptz[], u_units bigint[], u_unbilled bigint[],
    u_credits bigint[], u_product uuid[], u_purchase uuid[], u_action text[], u_outcome text[],
    u_key text[], u_notes jsonb[],
    u_late boolean[] DEFAULT NULL, a_format smallint[] DEFAULT NULL, writer_format integer DEFAULT 1
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    moved integer;
BEGIN
    -- First, so that rows are locked before anything is inserted that a holder of those locks could
    -- be waiting to insert too. A stale decision, or a writer that is too old for the account,
    -- sets the version to NULL, which the column refuses.
    UPDATE accounts a SET
        version = CASE WHEN a.version = n.old_version AND a.format <= writer_format
            AND (n.merchant_version IS NULL
                OR n.merchant_version = coalesce(
                    -- A sole merchant is read once, and not for each row.
                    (SELECT m.version FROM merchants m WHERE m.id = route),
                    (SELECT m.version FROM merchants m
                        WHERE m.id = n.merchant_id AND (route IS NULL OR m.id = route))))
            THEN n.version END,
        sequence = n.sequence, due_at = n.due_at,
        unannounced = coalesce(a.unannounced, n.unannounced),
        cycle = n.cycle, bundle = n.bundle, owed = n.owed, wallet = n.wallet,
        counters = n.counters::json, format = coalesce(n.format, 1)
    FROM (
        SELECT unnest(a_merchant), unnest(a_merchant_version), unnest(a_customer),
            unnest(a_old_version), unnest(a_version), unnest(a_sequence), unnest(a_due_at),
            unnest(a_unannounced), unnest(a_cycle), unnest(a_bundle), unnest(a_owed),
            unnest(a_wallet), unnest(a_counters), unnest(a_format)
    ) AS n (merchant_id, merchant_version, customer_id, old_version, version, sequence, due_at,
            unannounced, cycle, bundle, owed, wallet, counters, format)
    WHERE a.merchant_id = n.merchant_id AND a.customer_id = n.customer_id
        AND (route IS NULL OR a.merchant_id = route);
    GET DIAGNOSTICS moved = ROW_COUNT;
    -- A server may remember an account that a failover to a lagging standby has lost.
    IF moved <> cardinality(a_customer) THEN
        RAISE not_null_violation USING MESSAGE = 'an account is missing';
    END IF;

    IF cardinality(e_id) > 0 THEN
        INSERT INTO entries (
            merchant_id, customer_id, sequence, id, created_at, subscription_id, charge_id, meter_id,
            usage_id, kind, cycle, bundle, owed, wallet, reason, request_id, metadata, bill)
        SELECT unnest(e_merchant), unnest(e_customer), unnest(e_sequence), unnest(e_id),
            unnest(e_created_at), unnest(e_subscription), unnest(e_charge), unnest(e_meter),
            unnest(e_usage), unnest(e_kind), unnest(e_cycle), unnest(e_bundle), unnest(e_owed),
            unnest(e_wallet), unnest(e_reason), unnest(e_request_id), unnest(e_metadata),
            unnest(e_bill)::json;
    END IF;

    IF cardinality(t_meter) > 0 THEN
        INSERT INTO usage_totals AS t
        SELECT unnest(t_merchant), unnest(t_bucket), unnest(t_meter), pg_backend_pid(),
            unnest(t_requests), unnest(t_tokens), unnest(t_cost), unnest(t_price)
        ON CONFLICT (merchant_id, bucket, meter_id, writer) DO UPDATE SET
            requests = t.requests + excluded.requests, tokens = t.tokens + excluded.tokens,
            cost = t.cost + excluded.cost, price = t.price + excluded.price;
    END IF;

    IF cardinality(u_id) > 0 THEN
        INSERT INTO usage_events (
            merchant_id, customer_id, sequence, id, created_at, occurred_at, units, unbilled_units,
            credits, product_id, purchase_id, action_type, outcome, idempotency_key, notes,
            is_late, key_is_scoped)
        SELECT unnest(u_merchant), unnest(u_customer), unnest(u_sequence), unnest(u_id),
            unnest(u_created_at), unnest(u_occurred_at), unnest(u_units), unnest(u_unbilled),
            unnest(u_credits), unnest(u_product), unnest(u_purchase), unnest(u_action),
            unnest(u_outcome), unnest(u_key), unnest(u_notes),
            unnest(coalesce(u_late, array_fill(false, ARRAY[cardinality(u_id)]))), writer_format > 1;
    END IF;
END
$$;
