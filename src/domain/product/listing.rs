//! A product with its plans. They are edited together, so that neither is ever out of step.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::mcp::Mcp;
use super::plan::{PlanStatus, ProductPlan};
use super::terms::{Document, TaxBehavior};
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::event::{EventKind, Subject};
use crate::domain::free_json;
use crate::domain::ids::{Ids, ProductId, ProductPlanId};
use crate::domain::refusal::Refusal;

/// A checkout keeps a copy of every plan on offer.
pub const MAX_PLANS: usize = 100;

crate::words! {
    pub enum ProductStatus {
        Active = "active",
        Inactive = "inactive",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Product {
    pub id: ProductId,
    pub reference: String,
    pub name: String,
    pub description: Option<String>,
    pub image_url: Option<String>,
    pub product_type: Option<String>,
    pub default_currency: Option<Currency>,
    pub tax_behavior: Option<TaxBehavior>,
    pub status: ProductStatus,
    pub is_mcp_pay: bool,
    #[serde(default, deserialize_with = "free_json::object")]
    pub config: Option<Document>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub metadata: Option<Document>,
    pub default_plan_id: Option<ProductPlanId>,
    pub mcp: Option<Mcp>,
    pub created_at: Time,
    pub updated_at: Time,
    pub deleted_at: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Listing {
    pub product: Product,
    /// Oldest first, deleted ones too.
    pub plans: Vec<ProductPlan>,
}

impl Listing {
    /// A product that has yet to be named.
    pub fn new(id: ProductId, now: Time) -> Self {
        let product = Product {
            id,
            reference: id.reference(),
            name: String::new(),
            description: None,
            image_url: None,
            product_type: None,
            default_currency: None,
            tax_behavior: None,
            status: ProductStatus::Active,
            is_mcp_pay: false,
            config: None,
            metadata: None,
            default_plan_id: None,
            mcp: None,
            created_at: now,
            updated_at: now,
            deleted_at: None,
        };
        Self { product, plans: Vec::new() }
    }

    pub fn live_plans(&self) -> impl Iterator<Item = &ProductPlan> {
        self.plans.iter().filter(|plan| plan.deleted_at.is_none())
    }

    pub fn plan(&self, id: ProductPlanId) -> Option<&ProductPlan> {
        self.plans.iter().find(|plan| plan.id == id)
    }

    pub fn find_plan(&self, reference: &str) -> Result<&ProductPlan, Refusal> {
        let plan = self.live_plans().find(|plan| plan.reference == reference);
        plan.ok_or_else(|| Refusal::not_found("Plan"))
    }

    pub fn default_plan(&self) -> Option<&ProductPlan> {
        self.product.default_plan_id.and_then(|id| self.plan(id))
    }

    pub fn check_on_sale(&self, plan: &ProductPlan, now: Time) -> Result<(), Refusal> {
        if self.product.deleted_at.is_some() || self.product.status != ProductStatus::Active {
            return Err(Refusal::conflict(
                ProductPlan::UNAVAILABLE,
                "This product is no longer offered",
            ));
        }
        plan.check_on_sale(now)
    }

    /// The plans that a customer may pick from.
    pub fn on_offer(&self, now: Time) -> impl Iterator<Item = &ProductPlan> {
        self.plans.iter().filter(move |plan| !plan.hidden && self.check_on_sale(plan, now).is_ok())
    }

    /// Adds a plan, or replaces the one with its id. `default` makes or unmakes it the default.
    pub fn put_plan(
        &mut self,
        mut plan: ProductPlan,
        default: Option<bool>,
        now: Time,
    ) -> Result<(), Refusal> {
        let id = plan.id;
        let at = self.plans.iter().position(|known| known.id == id);
        plan.settle(at.map(|at| &self.plans[at]))?;
        match at {
            Some(at) if self.plans[at] == plan => {}
            Some(at) => self.plans[at] = ProductPlan { updated_at: now, ..plan },
            None if self.live_plans().count() >= MAX_PLANS => {
                let message = format!("A product can have at most {MAX_PLANS} plans");
                return Err(Refusal::conflict("too_many_plans", message));
            }
            None => self.plans.push(plan),
        }
        match default {
            Some(true) => self.product.default_plan_id = Some(id),
            Some(false) => self.drop_default(id),
            None => {}
        }
        Ok(())
    }

    fn drop_default(&mut self, plan: ProductPlanId) {
        self.product.default_plan_id.take_if(|default| *default == plan);
    }

    /// Its purchases go on. A tool that it alone opened stays closed.
    pub fn delete_plan(&mut self, id: ProductPlanId, now: Time) {
        for plan in self.plans.iter_mut().filter(|plan| plan.id == id) {
            plan.deleted_at = Some(now);
        }
        self.drop_default(id);
        if let Some(mcp) = &mut self.product.mcp {
            mcp.keep_plans(|plan| (plan != id).then_some(plan));
        }
    }

    /// The same product and plans under new references.
    pub fn duplicate(&self, name: Option<&str>, ids: &mut Ids, now: Time) -> Self {
        let id: ProductId = ids.take();
        let new_ids: HashMap<_, ProductPlanId> =
            self.live_plans().map(|plan| (plan.id, ids.take())).collect();
        let plans = self.live_plans().map(|plan| ProductPlan {
            id: new_ids[&plan.id],
            product_id: id,
            reference: new_ids[&plan.id].reference(),
            created_at: now,
            updated_at: now,
            ..plan.clone()
        });
        let mut product = Product {
            id,
            reference: id.reference(),
            name: name.map_or_else(|| format!("{} (copy)", self.product.name), String::from),
            default_plan_id: self.product.default_plan_id.and_then(|it| new_ids.get(&it).copied()),
            created_at: now,
            updated_at: now,
            ..self.product.clone()
        };
        if let Some(mcp) = &mut product.mcp {
            mcp.subdomain = None;
            mcp.keep_plans(|plan| new_ids.get(&plan).copied());
        }
        Self { product, plans: plans.collect() }
    }

    /// The plans that are new or differ from `before`.
    pub fn changed_plans<'a>(&'a self, before: Option<&Self>) -> Vec<&'a ProductPlan> {
        let known = |plan: &ProductPlan| before.and_then(|it| it.plan(plan.id)) == Some(plan);
        self.plans.iter().filter(|plan| !known(plan)).collect()
    }

    /// What the merchant's systems are told of the step from `before` to this.
    pub fn events(&self, before: Option<&Self>) -> Vec<(EventKind, Subject)> {
        let of_product = match before {
            None => Some(EventKind::ProductCreated),
            Some(_) if self.product.deleted_at.is_some() => Some(EventKind::ProductArchived),
            Some(before) => (before.product != self.product).then_some(EventKind::ProductUpdated),
        };
        let of_product =
            of_product.map(|it| (it, Subject::Product(Box::new(self.product.clone()))));
        let is_gone =
            |it: &ProductPlan| it.deleted_at.is_some() || it.status == PlanStatus::Archived;
        let of_plans = self.changed_plans(before).into_iter().map(|plan| {
            let kind = match before.and_then(|before| before.plan(plan.id)) {
                None => EventKind::PlanCreated,
                Some(old) if is_gone(plan) && !is_gone(old) => EventKind::PlanArchived,
                Some(_) => EventKind::PlanUpdated,
            };
            let is_default = self.product.default_plan_id == Some(plan.id);
            (kind, Subject::Plan { plan: Box::new(plan.clone()), is_default })
        });
        of_product.into_iter().chain(of_plans).collect()
    }
}

/// Every product of a merchant, deleted ones too.
#[derive(Debug, Clone, Default)]
pub struct Listings {
    by_id: BTreeMap<ProductId, Arc<Listing>>,
    by_reference: HashMap<String, Arc<Listing>>,
}

impl Listings {
    /// Its plans are kept as they are charged, so that none is sold for nothing by mistake.
    pub fn put(&mut self, mut listing: Listing) {
        for plan in &mut listing.plans {
            let terms = plan.terms.as_charged();
            if terms != *plan.terms {
                plan.terms = Arc::new(terms);
            }
        }
        let listing = Arc::new(listing);
        self.by_reference.insert(listing.product.reference.clone(), listing.clone());
        self.by_id.insert(listing.product.id, listing);
    }

    /// A product that a stored record refers to. Products are never removed.
    pub fn get(&self, id: ProductId) -> &Arc<Listing> {
        &self.by_id[&id]
    }

    pub fn contains(&self, id: ProductId) -> bool {
        self.by_id.contains_key(&id)
    }

    /// A product that may have been deleted, which goes on serving its purchases.
    pub fn find_any(&self, reference: &str) -> Result<&Arc<Listing>, Refusal> {
        self.by_reference.get(reference).ok_or_else(Self::not_found)
    }

    pub fn find(&self, reference: &str) -> Result<&Arc<Listing>, Refusal> {
        let listing = self.by_reference.get(reference);
        listing.filter(|it| it.product.deleted_at.is_none()).ok_or_else(Self::not_found)
    }

    /// The product that has this reference, deleted or not.
    pub(crate) fn id(&self, reference: &str) -> Option<ProductId> {
        self.by_reference.get(reference).map(|listing| listing.product.id)
    }

    /// The plan that has this reference, in any product, deleted or not.
    pub(crate) fn plan_id(&self, reference: &str) -> Option<ProductPlanId> {
        let mut plans = self.by_id.values().flat_map(|listing| &listing.plans);
        plans.find(|plan| plan.reference == reference).map(|plan| plan.id)
    }

    /// Those that were not deleted, newest first.
    pub fn live(&self) -> impl Iterator<Item = &Arc<Listing>> {
        self.by_id.values().rev().filter(|listing| listing.product.deleted_at.is_none())
    }

    pub fn not_found() -> Refusal {
        Refusal::not_found("Product")
    }
}

#[doc(hidden)]
pub use self::MAX_PLANS as MOST_PLANS;
