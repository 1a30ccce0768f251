//! What must hold of one merchant's books between any two steps.

use basalt::domain::money::Amount;
use rust_decimal::Decimal;
use sqlx::PgConnection;

use super::business::Business;

const TOTALS: &str = "
    select count(request_id) + (select count(*) from usage_events where merchant_id = $1),
        coalesce(sum(credit) filter (where reason = 'gift'), 0),
        coalesce(sum(credit) filter (where kind in ('grant', 'bundle', 'adjustment')), 0),
        coalesce(-sum(credit) filter (where kind in ('expiry', 'withheld', 'released')), 0),
        (select sum(cycle + bundle + wallet) from accounts where merchant_id = $1)
    from (select *, cycle + bundle + wallet as credit from entries where merchant_id = $1) e";

/// Subscriptions and purchases with a fee, and nothing to excuse a period, whose renewals since
/// their anchor do not number their boundaries.
const MISCHARGED: &str = "
    select s.id::text from (
        select s.id, s.cycle from subscriptions s join plans p on (p.merchant_id, p.id) = ($1, s.plan_id)
        where s.merchant_id = $1 and p.period_amount > 0
        union all
        select id, span -> 'cycle' from purchases
        where merchant_id = $1 and (offer ->> 'fee')::numeric > 0
            and cancellation is null and span ->> 'cycle' is not null
    ) s, lateral (
        select count(*) filter (where period_start > (s.cycle ->> 'anchor')::timestamptz) as renewals,
            count(*) filter (where first_declined_at is not null
                or (kind in ('upgrade', 'renewal') and period_start is null)) as excuses
        from charges where merchant_id = $1 and subscription_id = s.id
    ) c
    where excuses = 0 and renewals <> (s.cycle ->> 'index')::bigint";

const OPEN: &str = "
    select (select count(*) from charges where merchant_id = $1 and status = 'pending')
        + (select count(*) from payments where merchant_id = $1 and status = 'pending')
        + (select count(*) from accounts where merchant_id = $1 and cycle + bundle + owed > 0)";

pub async fn check(business: &Business, connection: &mut PgConnection) {
    let merchant = business.id();
    // Balances against entries, and charges against the provider's own books.
    let differences = basalt::store::verify::differences(connection, merchant).await.unwrap();
    assert!(differences.is_empty(), "{differences:#?}");

    let mischarged = sqlx::query_scalar(MISCHARGED).bind(merchant.0).fetch_all(&mut *connection);
    let mischarged: Vec<String> = mischarged.await.unwrap();
    assert!(mischarged.is_empty(), "a period was not charged exactly once: {mischarged:?}");

    let totals = sqlx::query_as(TOTALS).bind(merchant.0).fetch_one(connection).await.unwrap();
    let (recorded, given, granted, lost, remaining): (i64, Decimal, Decimal, Decimal, Decimal) =
        totals;
    let spent = business.spent.lock();
    assert_eq!(recorded, spent.len() as i64, "usage is recorded once if it was acknowledged");
    assert_eq!(Amount::from(given), business.given.lock().values().copied().sum());
    assert_eq!(Amount::from(granted - lost - remaining), spent.values().copied().sum());
}

pub async fn check_nothing_is_open(business: &Business, connection: &mut PgConnection) {
    let open = sqlx::query_scalar(OPEN).bind(business.id().0).fetch_one(connection);
    let open: i64 = open.await.unwrap();
    assert_eq!(open, 0, "deleted customers have something open");
}
