//! Credit plans and their bundles, and the rules for editing them.

use serde::{Deserialize, Serialize};

use crate::domain::calendar::{Period, Time};
use crate::domain::catalog::Catalog;
use crate::domain::ids::{BundleId, Ids, MeterId, PlanId};
use crate::domain::money::Amount;
use crate::domain::refusal::{Issues, Refusal};
use crate::limits::MAX_LIST_ITEMS;

pub const CHARGEABLE: &str = "must be from 0.50 to 10000.00, in whole cents";
pub(crate) const THRESHOLD: &str = "must be from 0 to 10,000";

crate::words! {
    pub enum BillingInterval {
        Day = "day",
        Week = "week",
        Month = "month",
        Year = "year",
    }
}

impl BillingInterval {
    pub fn period(self) -> Period {
        match self {
            Self::Day => Period::Days(1),
            Self::Week => Period::Days(7),
            Self::Month => Period::Months(1),
            Self::Year => Period::Months(12),
        }
    }
}

crate::words! {
    /// Whether unused credit outlives its cycle.
    pub enum Rollover {
        Full = "full",
        None = "none",
    }
}

crate::words! {
    /// What happens to a request that credit does not cover.
    pub enum Overage {
        Charge = "charge",
        Block = "block",
    }
}

crate::words! {
    /// Whether an upgrade to this plan keeps the running cycle's dates.
    pub enum UpgradeCycle {
        Keep = "keep",
        Restart = "restart",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub id: PlanId,
    pub name: String,
    pub period_amount: Amount,
    pub included_credit: Amount,
    pub billing_interval: BillingInterval,
    pub rollover_type: Rollover,
    pub bundle_rollover_type: Rollover,
    pub overage: Overage,
    /// The most overage in one cycle.
    pub overage_limit: Option<Amount>,
    /// The owed at which the card is charged.
    pub overage_threshold: Amount,
    pub upgrade_cycle: UpgradeCycle,
    /// Customers may pick it themselves, in their portal.
    pub in_portal: bool,
    pub default_auto_top_up_bundle_id: Option<BundleId>,
    /// The meters that draw this plan's credit.
    pub meter_ids: Vec<MeterId>,
    pub created_at: Time,
    pub deleted_at: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bundle {
    pub id: BundleId,
    pub plan_id: PlanId,
    pub name: String,
    pub cost: Amount,
    pub credit_amount: Amount,
    pub created_at: Time,
    pub deleted_at: Option<Time>,
}

/// Changes to a plan; a new plan is one too. Records are named as the caller named them.
#[derive(Debug, Clone, Default)]
pub struct PlanEdit {
    pub name: Option<String>,
    pub period_amount: Option<Amount>,
    pub billing_interval: Option<BillingInterval>,
    pub included_credit: Option<Amount>,
    pub rollover_type: Option<Rollover>,
    pub bundle_rollover_type: Option<Rollover>,
    pub overage: Option<Overage>,
    pub overage_limit: Option<Option<Amount>>,
    pub overage_threshold: Option<Amount>,
    pub upgrade_cycle: Option<UpgradeCycle>,
    pub in_portal: Option<bool>,
    pub meter_ids: Option<Vec<String>>,
    pub credit_bundles: Vec<BundleEdit>,
    pub default_auto_top_up_bundle_id: Option<Option<String>>,
    /// Picks the default from `credit_bundles`, whose new ones have no id yet.
    pub default_auto_top_up_bundle_index: Option<usize>,
}

/// Adds a bundle, or with an id changes or deletes one.
#[derive(Debug, Clone, Default)]
pub struct BundleEdit {
    pub id: Option<String>,
    pub name: Option<String>,
    pub cost: Option<Amount>,
    pub credit_amount: Option<Amount>,
    pub is_deleted: bool,
}

impl Plan {
    /// A plan with every default.
    pub fn new(
        id: PlanId,
        name: String,
        fee: Amount,
        interval: BillingInterval,
        now: Time,
    ) -> Self {
        Self {
            id,
            name,
            period_amount: fee,
            included_credit: fee,
            billing_interval: interval,
            rollover_type: Rollover::None,
            bundle_rollover_type: Rollover::None,
            overage: Overage::Charge,
            overage_limit: Some(Amount::whole(10_000)),
            overage_threshold: Amount::whole(10),
            upgrade_cycle: UpgradeCycle::Keep,
            in_portal: false,
            default_auto_top_up_bundle_id: None,
            meter_ids: Vec::new(),
            created_at: now,
            deleted_at: None,
        }
    }

    pub fn is_free(&self) -> bool {
        self.period_amount.is_zero()
    }

    pub fn links(&self, meter: MeterId) -> bool {
        self.meter_ids.contains(&meter)
    }

    /// The plan after `edit`, and all its bundles, those just deleted among them.
    pub fn edited(
        mut self,
        edit: &PlanEdit,
        catalog: &Catalog,
        now: Time,
        ids: &mut Ids,
    ) -> Result<(Self, Vec<Bundle>), Refusal> {
        let mut issues = Issues::default();
        self.edit_terms(edit, &mut issues);
        let mut bundles: Vec<Bundle> = catalog.bundles_of(self.id).cloned().collect();
        let mut touched = Vec::new();
        for (at, change) in edit.credit_bundles.iter().enumerate() {
            let path = format!("credit_bundles.{at}");
            let place = change.locate(&mut bundles, self.id, now, ids, &path)?;
            change.apply(&mut bundles[place], now, &path, &mut issues);
            touched.push(bundles[place].id);
        }
        let on_sale: Vec<BundleId> =
            bundles.iter().filter(|it| it.deleted_at.is_none()).map(|it| it.id).collect();
        issues.require(
            on_sale.len() <= MAX_LIST_ITEMS,
            "credit_bundles",
            &format!("must be {MAX_LIST_ITEMS} at most"),
        );
        self.edit_default_bundle(edit, &touched, &on_sale, catalog, &mut issues)?;
        issues.finish()?;
        if let Some(names) = &edit.meter_ids {
            self.meter_ids = linked_meters(names, catalog)?;
        }
        Ok((self, bundles))
    }

    fn edit_terms(&mut self, edit: &PlanEdit, issues: &mut Issues) {
        const FIXED: &str = "cannot change; create another plan";
        let same_fee = edit.period_amount.is_none_or(|it| it == self.period_amount);
        issues.require(same_fee, "period_amount", FIXED);
        let same_interval = edit.billing_interval.is_none_or(|it| it == self.billing_interval);
        issues.require(same_interval, "billing_interval", FIXED);

        self.name = edit.name.clone().unwrap_or_else(|| self.name.clone());
        self.included_credit = edit.included_credit.unwrap_or(self.included_credit);
        self.rollover_type = edit.rollover_type.unwrap_or(self.rollover_type);
        self.bundle_rollover_type = edit.bundle_rollover_type.unwrap_or(self.bundle_rollover_type);
        self.overage = edit.overage.unwrap_or(self.overage);
        self.overage_limit = edit.overage_limit.unwrap_or(self.overage_limit);
        self.overage_threshold = edit.overage_threshold.unwrap_or(self.overage_threshold);
        self.upgrade_cycle = edit.upgrade_cycle.unwrap_or(self.upgrade_cycle);
        self.in_portal = edit.in_portal.unwrap_or(self.in_portal);

        issues.require(
            self.is_free() || self.period_amount.is_chargeable(),
            "period_amount",
            "must be 0, or from 0.50 to 10000.00 in whole cents",
        );
        issues.require(
            self.is_free() || self.included_credit <= self.period_amount,
            "included_credit",
            "must not exceed period_amount, except on a free plan",
        );
        let collectable = self.overage_threshold >= Amount::CARD_MINIMUM;
        issues.require(collectable, "overage_threshold", "must be at least 0.50");
    }

    fn edit_default_bundle(
        &mut self,
        edit: &PlanEdit,
        touched: &[BundleId],
        on_sale: &[BundleId],
        catalog: &Catalog,
        issues: &mut Issues,
    ) -> Result<(), Refusal> {
        const BY_ID: &str = "default_auto_top_up_bundle_id";
        let default = &mut self.default_auto_top_up_bundle_id;
        if let Some(index) = edit.default_auto_top_up_bundle_index {
            const BY_INDEX: &str = "default_auto_top_up_bundle_index";
            let picked = touched.get(index).copied().filter(|id| on_sale.contains(id));
            let cause = "must be the place of one of credit_bundles, counted from 0";
            issues.require(picked.is_some(), BY_INDEX, cause);
            // Where both name a bundle, the one that changed wins.
            let named = edit.default_auto_top_up_bundle_id.iter().flatten().next();
            let named = named.and_then(|id| BundleId::parse(id));
            let named = named.filter(|id| on_sale.contains(id) && Some(*id) != *default);
            let agree = named.is_none() || picked == named || picked == *default;
            issues.require(agree, BY_ID, &format!("and {BY_INDEX} name different bundles"));
            *default = named.or(picked);
        } else if let Some(Some(id)) = &edit.default_auto_top_up_bundle_id {
            let id = catalog.find_bundle(id).map_err(|refusal| refusal.at(BY_ID))?.id;
            issues.require(on_sale.contains(&id), BY_ID, "must be one of this plan's bundles");
            *default = Some(id);
        } else if edit.default_auto_top_up_bundle_id.is_some() {
            *default = None;
        }
        *default = default.filter(|id| on_sale.contains(id));
        Ok(())
    }
}

fn linked_meters(names: &[String], catalog: &Catalog) -> Result<Vec<MeterId>, Refusal> {
    let mut ids = Vec::new();
    for (at, name) in names.iter().enumerate() {
        let meter = catalog.find_meter(name).map_err(|it| it.at(&format!("meter_ids.{at}")))?;
        if !ids.contains(&meter.id) {
            ids.push(meter.id);
        }
    }
    Ok(ids)
}

impl BundleEdit {
    /// Finds the bundle that this edit is about, adding a blank one if it is new.
    fn locate(
        &self,
        bundles: &mut Vec<Bundle>,
        plan_id: PlanId,
        now: Time,
        ids: &mut Ids,
        path: &str,
    ) -> Result<usize, Refusal> {
        let id_path = format!("{path}.credit_bundle_id");
        if let Some(id) = &self.id {
            let place = bundles.iter().position(|it| Some(it.id) == BundleId::parse(id));
            return place.ok_or_else(|| Refusal::not_found("Credit bundle").at(&id_path));
        }
        if self.is_deleted {
            return Err(Refusal::invalid(&id_path, "is required to delete a bundle"));
        }
        bundles.push(Bundle {
            id: ids.take(),
            plan_id,
            name: String::new(),
            cost: Amount::ZERO,
            credit_amount: Amount::ZERO,
            created_at: now,
            deleted_at: None,
        });
        Ok(bundles.len() - 1)
    }

    fn apply(&self, bundle: &mut Bundle, now: Time, path: &str, issues: &mut Issues) {
        if self.is_deleted {
            bundle.deleted_at = Some(now);
            return;
        }
        bundle.name = self.name.clone().unwrap_or_else(|| bundle.name.clone());
        bundle.cost = self.cost.unwrap_or(bundle.cost);
        bundle.credit_amount = self.credit_amount.unwrap_or(bundle.credit_amount);
        issues.require(!bundle.name.is_empty(), &format!("{path}.name"), "is required");
        issues.require(bundle.cost.is_chargeable(), &format!("{path}.cost"), CHARGEABLE);
        let grants = bundle.credit_amount.is_positive();
        issues.require(grants, &format!("{path}.credit_amount"), "must be above 0");
    }
}
