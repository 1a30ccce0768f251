//! Saving decisions. However many there are, each table gets one statement.

use super::products::{purchases, revenue};
use super::{
    Connection, Result, charges, checkouts, customers, entries, events, holds, payments, refunds,
    subscriptions,
};
use crate::domain::decision::Change;
use crate::domain::merchant::Merchant;

/// Saves changes to accounts that this transaction has locked, one change for each.
pub async fn save(
    connection: &mut Connection,
    merchant: &Merchant,
    changes: &[Change],
) -> Result<()> {
    let id = merchant.id;
    macro_rules! save_each {
        ($save:path, $change:ident => $records:expr) => {
            let records: Vec<_> = changes.iter().flat_map(|$change| $records).collect();
            if !records.is_empty() {
                $save(connection, id, &records).await?;
            }
        };
    }
    let moved: Vec<_> = changes.iter().filter(|it| !it.is_empty).map(|it| (merchant, it)).collect();
    if moved.is_empty() {
        return Ok(());
    }
    entries::write(connection, &moved, entries::Guard::Locked).await?;
    save_each!(customers::save, change => change.records.customer.as_deref());
    save_each!(subscriptions::save, change => &change.records.subscriptions);
    save_each!(holds::save, change => &change.records.holds);
    save_each!(purchases::save, change => &change.records.purchases);
    save_each!(purchases::save_profiles, change => change.profile());
    save_each!(charges::save, change => &change.records.charges);
    save_each!(payments::insert, change => &change.effects.payments);
    save_each!(refunds::save, change => change.records.charges.iter().flat_map(|it| &it.refunds));
    save_each!(checkouts::close, change => &change.effects.checkouts);
    save_each!(events::insert_with_customers, change => {
        change.effects.events.iter().map(|event| (event, Some(&*change.after.customer)))
    });
    save_each!(revenue::add, change => &change.effects.takings);
    Ok(())
}
