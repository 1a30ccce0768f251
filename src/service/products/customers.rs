//! Customers as the product dialect keeps them: no two with one e-mail address.

use crate::domain::customer::{Customer, CustomerEdit};
use crate::domain::ids::CustomerId;
use crate::domain::refusal::Refusal;
use crate::service::customers::{self, REFERENCE_ID_TAKEN};
use crate::service::{Error, Result, Snapshot, Tenant, UnitOfWork, retrying};
use crate::store::customers::by_reference_id;
use crate::store::products::emails;

pub async fn by_email(tenant: &Tenant, email: &str) -> Result<Snapshot> {
    let owners = emails::owners(&mut *tenant.connection().await?, tenant.id, email).await?;
    customers::snapshot(tenant, *owners.first().ok_or_else(Customer::not_found)?).await
}

pub async fn by_external_ref(tenant: &Tenant, external_ref: &str) -> Result<Snapshot> {
    let id = by_reference_id(&mut *tenant.connection().await?, tenant.id, external_ref).await?;
    customers::snapshot(tenant, id.ok_or_else(Customer::not_found)?).await
}

pub async fn create(tenant: &Tenant, details: &CustomerEdit) -> Result<Snapshot> {
    let creating = retrying(|| async {
        let mut work = tenant.work_on(tenant.begin().await?, &[]).await?;
        let id = work.create_customer().await?;
        claim_email(tenant, &mut work, id, details).await?;
        let ((), snapshot) = work.decide(id, |decision| {
            decision.edit_customer(details);
            decision.welcome_customer();
            Ok(())
        })?;
        work.commit().await.map(|()| snapshot)
    });
    creating.await.map_err(in_this_dialect)
}

pub async fn update(tenant: &Tenant, key: &str, edit: &CustomerEdit) -> Result<Snapshot> {
    let id = customers::get(tenant, key).await?.account.id();
    let updating = retrying(|| async {
        let mut work = tenant.lock(&[id]).await?;
        claim_email(tenant, &mut work, id, edit).await?;
        let ((), snapshot) = work.decide(id, |decision| {
            decision.require_named(key).map(|()| decision.edit_customer(edit))
        })?;
        work.commit().await.map(|()| snapshot)
    });
    updating.await.map_err(in_this_dialect)
}

/// Checks that the address in `edit` is `customer`'s own or nobody's, and keeps it so.
async fn claim_email(
    tenant: &Tenant,
    work: &mut UnitOfWork,
    customer: CustomerId,
    edit: &CustomerEdit,
) -> Result<()> {
    let Some(Some(email)) = &edit.email else { return Ok(()) };
    emails::lock(work.connection(), tenant.id, email).await?;
    let owners = emails::owners(work.connection(), tenant.id, email).await?;
    if owners.is_empty() || owners.contains(&customer) {
        return Ok(());
    }
    // The vendor's SDK looks for these words.
    let message = format!("Customer with identifier email {email} already exists");
    Err(Refusal::conflict("email_taken", message).at("email").into())
}

fn in_this_dialect(error: Error) -> Error {
    match error {
        Error::Refused(refusal) if refusal.code == REFERENCE_ID_TAKEN => {
            let message = "Customer with this externalRef already exists";
            Refusal::conflict("external_ref_taken", message).at("external_ref").into()
        }
        error => error,
    }
}
