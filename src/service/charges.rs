//! Listing, refunding and voiding charges.

use uuid::Uuid;

use super::{Result, Tenant, Work, clock, customers, payments};
use crate::domain::charge::Charge;
use crate::domain::ids::ChargeId;
use crate::domain::money::Amount;
use crate::domain::paging::{Page, Window};
use crate::domain::payment::Outcome;
use crate::domain::refusal::Refusal;
use crate::payments::Standing;
use crate::store::charges;

pub async fn get(tenant: &Tenant, id: &str) -> Result<Charge> {
    let ids = Vec::from_iter(ChargeId::parse(id));
    let mut found = charges::find_all(&mut *tenant.read().await?, tenant.id, &ids).await?;
    Ok(found.pop().ok_or_else(|| Refusal::not_found("Charge"))?)
}

pub async fn list(
    tenant: &Tenant,
    customer: Option<&str>,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    let customer = customers::resolve_filter(tenant, customer).await?;
    clock::touch(tenant, customer).await?;
    Ok(charges::list(&mut *tenant.read().await?, tenant.id, customer, window).await?)
}

/// Locks the customer of `charge`, and shows the decision that charge as it is now.
pub async fn lock(tenant: &Tenant, charge: &Charge) -> Result<Work> {
    let mut work = tenant.lock(&[charge.customer_id]).await?;
    for current in charges::find_all(work.connection(), tenant.id, &[charge.id]).await? {
        work.bring(current);
    }
    Ok(work)
}

/// The refund is promised once it is committed. The provider is asked at once where that can be
/// done, so that the caller hears if it refuses; otherwise the worker sees it through.
pub async fn refund(
    tenant: &Tenant,
    id: &str,
    amount: Option<Amount>,
    reason: Option<&str>,
) -> Result<Charge> {
    let charge = get(tenant, id).await?;
    let mut work = lock(tenant, &charge).await?;
    let ((refunded, payment), _) =
        work.decide(charge.customer_id, |it| it.refund_charge(charge.id, amount, reason))?;
    work.commit().await?;
    if !tenant.is_keyed()
        && let Ok(Standing::Ended(Outcome::Failed { code })) =
            payments::see_through(tenant, payment).await
    {
        let message = format!("The payment provider refused the refund: {code}");
        return Err(Refusal::conflict("refund_refused", message).into());
    }
    Ok(refunded)
}

pub async fn void(tenant: &Tenant, id: &str) -> Result<Charge> {
    let charge = get(tenant, id).await?;
    let mut work = lock(tenant, &charge).await?;
    let (voided, _) =
        work.decide(charge.customer_id, |decision| decision.void_charge(charge.id))?;
    work.commit().await?;
    Ok(voided)
}
