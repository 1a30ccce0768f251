//! The enums that are stored. serde names their variants, so no list of those can fall behind.

use basalt::domain::*;
use serde::de::value::Error;
use serde::de::{DeserializeOwned, Deserializer, Error as _, Visitor};

type Names = &'static [&'static str];

/// Where each enum is stored, as a column and a path inside it, with the names of its variants.
pub fn stored() -> Vec<(&'static str, Names)> {
    vec![
        ("charges.purpose", of::<charge::Purpose>()),
        ("charges.lines/*/kind", of::<charge::LineKind>()),
        ("charges.in_flight/trigger", of::<charge::Trigger>()),
        ("checkouts.order", of::<checkout::Order>()),
        ("checkouts.order/credit", of::<credit::order::CreditOrder>()),
        ("checkouts.order/product", of::<product::order::ProductOrder>()),
        ("customers.card/provider", of::<payment::ProviderKind>()),
        ("entries.bill/rate_type", of::<credit::meter::RateType>()),
        ("entries.bill/tier_type", of::<credit::meter::TierType>()),
        ("events.subject", of::<event::Subject>()),
        ("product_plans.terms/plan_type", of::<product::terms::PlanType>()),
        ("product_plans.terms/billing_cycle", of::<product::terms::BillingCycle>()),
        ("product_plans.terms/billing_model", of::<product::terms::BillingModel>()),
        ("product_plans.terms/billing_strategy", of::<product::terms::BillingStrategy>()),
        ("product_plans.terms/proration", of::<product::terms::ProrationMethod>()),
        ("product_plans.terms/tax_behavior", of::<product::terms::TaxBehavior>()),
        ("products.mcp/tools/*/access", of::<product::mcp::ToolAccess>()),
        ("subscriptions.cycle/period", of::<calendar::Period>()),
        ("subscriptions.pending_change", of::<credit::subscription::PendingChange>()),
        ("charges.kind", of::<charge::ChargeKind>()),
        ("charges.status", of::<payment::PaymentStatus>()),
        ("payments.status", of::<payment::PaymentStatus>()),
        ("customers.status", of::<customer::CustomerStatus>()),
        ("deliveries.status", of::<webhook::DeliveryStatus>()),
        ("entries.kind", of::<ledger::EntryKind>()),
        ("events.kind", of::<event::EventKind>()),
        ("merchants.mode", of::<merchant::Mode>()),
        ("meters.rate_type", of::<credit::meter::RateType>()),
        ("meters.tier_type", of::<credit::meter::TierType>()),
        ("payments.kind", of::<payment::PaymentKind>()),
        ("sandbox_payments.kind", of::<payment::PaymentKind>()),
        ("plans.billing_interval", of::<credit::plan::BillingInterval>()),
        ("plans.rollover_type", of::<credit::plan::Rollover>()),
        ("plans.bundle_rollover_type", of::<credit::plan::Rollover>()),
        ("plans.overage", of::<credit::plan::Overage>()),
        ("plans.upgrade_cycle", of::<credit::plan::UpgradeCycle>()),
        ("product_plans.status", of::<product::plan::PlanStatus>()),
        ("products.status", of::<product::listing::ProductStatus>()),
        ("products.tax_behavior", of::<product::terms::TaxBehavior>()),
        ("purchases.status", of::<product::purchase::PurchaseStatus>()),
        ("usage_events.action_type", of::<product::usage::ActionType>()),
        ("usage_events.outcome", of::<product::usage::UsageOutcome>()),
        ("webhooks.format", of::<webhook::Format>()),
    ]
}

fn of<T: DeserializeOwned>() -> Names {
    let mut names: Names = &[];
    let _ = T::deserialize(VariantNames(&mut names));
    assert!(!names.is_empty(), "serde does not read {} as an enum", std::any::type_name::<T>());
    names
}

/// Reads nothing, and notes the variants that it is asked for.
struct VariantNames<'a>(&'a mut Names);

impl<'de> Deserializer<'de> for VariantNames<'_> {
    type Error = Error;

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = variants;
        self.deserialize_any(visitor)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("there is no value"))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
