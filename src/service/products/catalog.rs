//! Editing products and their plans. Reading them needs only [`Tenant::config`].

use std::collections::HashMap;
use std::sync::Arc;

use super::Ruled;
use crate::domain::calendar::Time;
use crate::domain::event::Event;
use crate::domain::ids::{ProductId, ProductPlanId};
use crate::domain::merchant::Mode;
use crate::domain::paging::Window;
use crate::domain::product::listing::{Listing, Listings, ProductStatus};
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::revenue::ProductRevenue;
use crate::domain::product::terms::PlanType;
use crate::service::{Result, Tenant, new_id, new_ids, retrying};
use crate::store::events;
use crate::store::products::purchases::{self, PurchaseFilter};
use crate::store::products::{capacity, listings, revenue};

pub async fn get(tenant: &Tenant, reference: &str) -> Result<Arc<Listing>> {
    Ok(tenant.config().await?.catalog.products.find(reference)?.clone())
}

/// For what is about its purchases, which outlive it.
pub async fn get_even_deleted(tenant: &Tenant, reference: &str) -> Result<Arc<Listing>> {
    Ok(tenant.config().await?.catalog.products.find_any(reference)?.clone())
}

/// What is shown beside products and plans, and changes with every sale.
#[derive(Debug, Default)]
pub struct Figures {
    pub takings: HashMap<ProductId, ProductRevenue>,
    /// Of the plans that have an `availability`.
    pub sold: HashMap<ProductPlanId, i64>,
}

pub async fn figures(tenant: &Tenant, listings: &[Arc<Listing>]) -> Result<Figures> {
    let products: Vec<_> = listings.iter().map(|listing| listing.product.id).collect();
    let plans = listings.iter().flat_map(|listing| listing.live_plans());
    let counted: Vec<_> = plans.filter(|it| it.availability.is_some()).map(|it| it.id).collect();
    let mut connection = tenant.connection().await?;
    let revenue = revenue::of(&mut connection, tenant.id, &products).await?;
    let mut figures = Figures::default();
    figures.takings.extend(revenue.into_iter().map(|revenue| (revenue.product_id, revenue)));
    if !counted.is_empty() {
        figures.sold.extend(capacity::sold(&mut connection, tenant.id, &counted).await?);
    }
    Ok(figures)
}

/// Saves the listing that `make` derives from the merchant's products, with its events.
async fn save<T: Send>(
    tenant: &Tenant,
    make: impl Fn(&Listings, Time) -> Ruled<(Listing, T)> + Sync,
) -> Result<(Arc<Listing>, T)> {
    retrying(|| async {
        let mut edit = tenant.edit().await?;
        let catalog = edit.catalog.clone();
        let (mut listing, answer) = make(&catalog.products, edit.now)?;
        let id = listing.product.id;
        let before = catalog.products.contains(id).then(|| catalog.products.get(id).as_ref());
        if before.is_some_and(|before| before.product != listing.product) {
            listing.product.updated_at = edit.now;
        }
        if before != Some(&listing) {
            listings::save(&mut edit.transaction, tenant.id, &listing, before).await?;
            let told = Event::of_catalog(listing.events(before), &edit.merchant, edit.now);
            events::insert(&mut edit.transaction, tenant.id, &Vec::from_iter(&told)).await?;
            edit.commit_catalog().await?;
        }
        Ok((Arc::new(listing), answer))
    })
    .await
}

/// `describe` gets a product with no name and no plans. Like every such closure here, it may be
/// run more than once.
pub async fn create(
    tenant: &Tenant,
    describe: impl Fn(&mut Listing, Time) -> Ruled<()> + Sync,
) -> Result<Arc<Listing>> {
    let make = |_: &Listings, now| {
        let mut listing = Listing::new(new_id(), now);
        describe(&mut listing, now).map(|()| (listing, ()))
    };
    Ok(save(tenant, make).await?.0)
}

/// Changes a product, its plans or its MCP configuration, all or nothing.
pub async fn update<T: Send>(
    tenant: &Tenant,
    reference: &str,
    change: impl Fn(&mut Listing, Time) -> Ruled<T> + Sync,
) -> Result<(Arc<Listing>, T)> {
    save(tenant, |products, now| {
        let mut listing = Listing::clone(products.find(reference)?);
        change(&mut listing, now).map(|answer| (listing, answer))
    })
    .await
}

pub async fn duplicate(
    tenant: &Tenant,
    reference: &str,
    name: Option<&str>,
) -> Result<Arc<Listing>> {
    let make = |products: &Listings, now| {
        Ok((products.find(reference)?.duplicate(name, &mut new_ids(), now), ()))
    };
    Ok(save(tenant, make).await?.0)
}

crate::words! {
    /// What became of a product. Whichever it is, its purchases go on.
    #[schema(as = SdkProductDeletion)]
    pub enum Deletion {
        /// In a sandbox.
        Deleted = "deleted",
        SoftDeleted = "soft_deleted",
        /// A live product that has purchases stays visible, and is no longer sold.
        Deactivated = "deactivated",
    }
}

pub async fn delete(tenant: &Tenant, reference: &str) -> Result<Deletion> {
    let config = tenant.config().await?;
    let product = Some(config.catalog.products.find(reference)?.product.id);
    let filter = PurchaseFilter { product, ..PurchaseFilter::default() };
    let bought =
        purchases::list(&mut *tenant.connection().await?, tenant.id, filter, Window::newest(0), 0)
            .await?;
    let deletion = match config.merchant.mode {
        Mode::Sandbox => Deletion::Deleted,
        Mode::Live if bought.has_more => Deletion::Deactivated,
        Mode::Live => Deletion::SoftDeleted,
    };
    let change = |listing: &mut Listing, now| {
        listing.product.status = ProductStatus::Inactive;
        listing.product.deleted_at = (deletion != Deletion::Deactivated).then_some(now);
        Ok(deletion)
    };
    Ok(update(tenant, reference, change).await?.1)
}

/// `describe` gets a free recurring plan, and says whether it is to be the product's default.
pub async fn create_plan(
    tenant: &Tenant,
    product: &str,
    describe: impl Fn(&mut ProductPlan) -> Ruled<Option<bool>> + Sync,
) -> Result<(Arc<Listing>, ProductPlan)> {
    update(tenant, product, |listing, now| {
        let plan = ProductPlan::new(new_id(), listing.product.id, PlanType::Recurring, now);
        put_plan(listing, plan, &describe, now)
    })
    .await
}

/// `change` says whether the plan is to be the product's default, if that is to change.
pub async fn update_plan(
    tenant: &Tenant,
    product: &str,
    plan: &str,
    change: impl Fn(&mut ProductPlan) -> Ruled<Option<bool>> + Sync,
) -> Result<(Arc<Listing>, ProductPlan)> {
    update(tenant, product, |listing, now| {
        let plan = listing.find_plan(plan)?.clone();
        put_plan(listing, plan, &change, now)
    })
    .await
}

fn put_plan(
    listing: &mut Listing,
    mut plan: ProductPlan,
    change: impl Fn(&mut ProductPlan) -> Ruled<Option<bool>>,
    now: Time,
) -> Ruled<ProductPlan> {
    let default = change(&mut plan)?;
    let reference = plan.reference.clone();
    listing.put_plan(plan, default, now)?;
    listing.find_plan(&reference).cloned()
}

pub async fn delete_plan(tenant: &Tenant, product: &str, plan: &str) -> Result<()> {
    let change = |listing: &mut Listing, now| {
        listing.delete_plan(listing.find_plan(plan)?.id, now);
        Ok(())
    };
    update(tenant, product, change).await.map(drop)
}
