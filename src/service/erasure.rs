//! Erasing a customer's personal details, and removing their card.

use std::sync::Arc;

use super::{Result, Tenant, customers, idempotency, retrying};
use crate::domain::customer::Customer;
use crate::domain::ids::CustomerId;
use crate::store::{self, erasure};

/// Deletes a customer if they have not been, and erases their details everywhere.
///
/// The account goes first, in one transaction, so that nothing new can be made from it. Events and
/// stored answers may be very many, and follow in steps. It is safe to repeat, which finishes one
/// that was cut short.
pub(crate) async fn anonymize(tenant: &Tenant, key: &str) -> Result<()> {
    let (own, ids) = (tenant.unkeyed(), ever_named(tenant, key).await?);
    let erasing = async move {
        for id in ids {
            let customer = own.alone(id, retrying(|| erase_account(&own, id))).await?;
            erasure::business_details(&mut *own.connection().await?, own.id, id).await?;
            let mut after = Some(Default::default());
            while let Some(key) = after {
                after = erasure::events(&mut *own.connection().await?, own.id, id, key).await?;
            }
            idempotency::erase_answers_about(&own, &customer).await?;
        }
        Ok(())
    };
    tenant.app.see_through(erasing).await
}

/// The customer that `key` names, and all who had it as the merchant's id and were deleted.
async fn ever_named(tenant: &Tenant, key: &str) -> Result<Vec<CustomerId>> {
    let connection = &mut *tenant.connection().await?;
    let mut ids = Vec::from_iter(store::customers::ever_named(connection, tenant.id, key).await?);
    if ids.is_empty() || CustomerId::parse(key).is_none() {
        ids.extend(erasure::deleted_with_reference_id(connection, tenant.id, key).await?);
    }
    if ids.is_empty() { Err(Customer::not_found().into()) } else { Ok(ids) }
}

async fn erase_account(tenant: &Tenant, id: CustomerId) -> Result<Arc<Customer>> {
    let mut work = tenant.lock(&[id]).await?;
    erasure::cards(work.connection(), tenant.id, id).await?;
    let ((), snapshot) = work.decide(id, |decision| {
        decision.anonymize_customer();
        Ok(())
    })?;
    work.commit().await.map(|()| snapshot.account.customer.clone())
}

pub(crate) async fn remove_card(tenant: &Tenant, key: &str) -> Result<()> {
    customers::decide(tenant, key, |decision| decision.remove_card()).await.map(drop)
}
