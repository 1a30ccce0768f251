//! What a merchant sells, as decisions see it.

use std::collections::{BTreeMap, HashMap};

use super::credit::meter::Meter;
use super::credit::plan::{Bundle, Plan};
use super::ids::{BundleId, MeterId, PlanId};
use super::product::listing::Listings;
use super::refusal::Refusal;

/// A merchant's whole configuration. Deleted records stay, since subscriptions and requests go on
/// referring to them.
#[derive(Debug, Clone, Default)]
pub struct Catalog {
    pub plans: BTreeMap<PlanId, Plan>,
    pub bundles: BTreeMap<BundleId, Bundle>,
    pub products: Listings,
    meters: BTreeMap<MeterId, Meter>,
    live_slugs: HashMap<String, MeterId>,
}

impl Catalog {
    pub fn put_meter(&mut self, meter: Meter) {
        if meter.deleted_at.is_none() {
            self.live_slugs.insert(meter.slug.clone(), meter.id);
        } else if self.live_slugs.get(&meter.slug) == Some(&meter.id) {
            self.live_slugs.remove(&meter.slug);
        }
        self.meters.insert(meter.id, meter);
    }

    pub fn put_plan(&mut self, plan: Plan, bundles: impl IntoIterator<Item = Bundle>) {
        self.plans.insert(plan.id, plan);
        self.bundles.extend(bundles.into_iter().map(|bundle| (bundle.id, bundle)));
    }

    /// Every meter, deleted ones too.
    pub fn meters(&self) -> &BTreeMap<MeterId, Meter> {
        &self.meters
    }

    /// A plan that a stored record refers to. A foreign key guarantees that it is here.
    pub fn plan(&self, id: PlanId) -> &Plan {
        &self.plans[&id]
    }

    pub fn live_meter(&self, id: MeterId) -> Option<&Meter> {
        self.meters.get(&id).filter(|meter| meter.deleted_at.is_none())
    }

    pub fn meter_by_slug(&self, slug: &str) -> Option<&Meter> {
        self.live_slugs.get(slug).and_then(|id| self.meters.get(id))
    }

    /// A bundle that is still sold, which those of a deleted plan are to its subscribers.
    pub fn bundle_on_sale(&self, id: BundleId) -> Option<&Bundle> {
        self.bundles.get(&id).filter(|bundle| bundle.deleted_at.is_none())
    }

    pub fn bundles_of(&self, plan: PlanId) -> impl Iterator<Item = &Bundle> {
        self.bundles.values().filter(move |it| it.plan_id == plan && it.deleted_at.is_none())
    }

    /// The plan that a caller names by its public id, unless it was deleted.
    pub fn find_plan(&self, id: &str) -> Result<&Plan, Refusal> {
        let plan = PlanId::parse(id).and_then(|id| self.plans.get(&id));
        plan.filter(|plan| plan.deleted_at.is_none()).ok_or_else(|| Refusal::not_found("Plan"))
    }

    pub fn find_meter(&self, id: &str) -> Result<&Meter, Refusal> {
        let meter = MeterId::parse(id).and_then(|id| self.live_meter(id));
        meter.ok_or_else(|| Refusal::not_found("Meter"))
    }

    pub fn find_bundle(&self, id: &str) -> Result<&Bundle, Refusal> {
        let bundle = BundleId::parse(id).and_then(|id| self.bundle_on_sale(id));
        bundle.ok_or_else(|| Refusal::not_found("Credit bundle"))
    }
}
