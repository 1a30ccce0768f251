//! Listing, refunding and voiding charges.

use uuid::Uuid;

use super::isolation::full_page;
use super::{Result, Tenant, UnitOfWork, clock, customers, payments, retrying};
use crate::domain::charge::Charge;
use crate::domain::decision::Decision;
use crate::domain::ids::ChargeId;
use crate::domain::money::Amount;
use crate::domain::paging::{Page, Window};
use crate::domain::payment::Outcome;
use crate::domain::refund::RefundRequest;
use crate::domain::refusal::Refusal;
use crate::payments::ProviderStatus;
pub(crate) use crate::store::charges::ChargeCriteria;
use crate::store::{charges, refunds};

pub async fn get(tenant: &Tenant, id: &str) -> Result<Charge> {
    let ids = Vec::from_iter(ChargeId::parse(id));
    let mut found = charges::find_all(&mut *tenant.connection().await?, tenant.id, &ids).await?;
    Ok(found.pop().ok_or_else(|| Refusal::not_found("Charge"))?)
}

pub async fn list(
    tenant: &Tenant,
    customer: Option<&str>,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    list_matching(tenant, customer, ChargeCriteria::default(), window).await
}

pub(crate) async fn list_matching(
    tenant: &Tenant,
    customer: Option<&str>,
    criteria: ChargeCriteria,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    let customer = customers::resolve_filter(tenant, customer).await?;
    clock::touch(tenant, customer).await?;
    full_page(window, |window| async move {
        let mut connection = tenant.connection().await?;
        let mut page =
            charges::list_matching(&mut connection, tenant.id, customer, criteria, window).await?;
        refunds::attach(&mut connection, tenant.id, &mut page.items).await?;
        Ok(page)
    })
    .await
}

/// Locks the customer of `charge`, and shows the decision that charge as it is now.
pub async fn lock(tenant: &Tenant, charge: &Charge) -> Result<UnitOfWork> {
    let mut work = tenant.lock(&[charge.customer_id]).await?;
    for current in charges::find_all(work.connection(), tenant.id, &[charge.id]).await? {
        work.bring(current);
    }
    Ok(work)
}

/// Runs one command about `charge`, and commits what it decides.
pub async fn decide<T: Send>(
    tenant: &Tenant,
    charge: &Charge,
    command: impl Fn(&mut Decision<'_>) -> std::result::Result<T, Refusal> + Sync,
) -> Result<T> {
    retrying(|| async {
        let mut work = lock(tenant, charge).await?;
        let (answer, _) = work.decide(charge.customer_id, &command)?;
        work.commit().await?;
        Ok(answer)
    })
    .await
}

/// The refund is promised once it is committed. The provider is asked at once where that can be
/// done, so that the caller hears if it refuses; otherwise the worker sees it through.
pub async fn refund(
    tenant: &Tenant,
    id: &str,
    amount: Option<Amount>,
    reason: Option<&str>,
) -> Result<Charge> {
    make_refund(tenant, id, RefundRequest { amount, reason, revoke: false }).await
}

/// As [`refund`], which it may also ask to revoke what the charge bought.
pub async fn make_refund(tenant: &Tenant, id: &str, request: RefundRequest<'_>) -> Result<Charge> {
    let charge = get(tenant, id).await?;
    let (refunded, payment) = decide(tenant, &charge, |it| it.refund(charge.id, request)).await?;
    if tenant.is_keyed() {
        return Ok(refunded);
    }
    if let Ok(ProviderStatus::Ended(Outcome::Failed { code })) =
        payments::see_through(tenant, payment).await
    {
        let message = format!("The payment provider refused the refund: {code}");
        return Err(Refusal::conflict("refund_refused", message).into());
    }
    // The refund is made, so failing to read its outcome is no error of the call's.
    Ok(get(tenant, id).await.unwrap_or(refunded))
}

pub async fn void(tenant: &Tenant, id: &str) -> Result<Charge> {
    let charge = get(tenant, id).await?;
    decide(tenant, &charge, |decision| decision.void_charge(charge.id)).await
}
