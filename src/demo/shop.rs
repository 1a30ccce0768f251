//! What the demo's merchant sells: credit plans over three meters, and one product.

use crate::domain::credit::meter::{RateType, TierType};
use crate::domain::credit::plan::{
    BillingInterval, Bundle, BundleEdit, Overage, PlanEdit, Rollover,
};
use crate::domain::currency::Currency;
use crate::domain::ids::PlanId;
use crate::domain::money::Amount;
use crate::domain::product::terms::{PlanType, PricingOption, Terms};
use crate::domain::quantity::Quantity;
use crate::domain::tiers::Tier;
use crate::service::catalog::{self, NewMeter};
use crate::service::products::catalog as products;
use crate::service::{Result, Tenant};

pub const CHAT: &str = "chat-tokens";
pub const TRANSCRIPTION: &str = "transcription";
pub const IMAGES: &str = "images";
/// What a unit of the product costs, in credits: a cent.
const CREDITS_PER_UNIT: i64 = 100;

pub struct Shop {
    pub free: PlanId,
    pub starter: PlanId,
    pub growth: PlanId,
    pub scale: PlanId,
    pub bundles: Vec<Bundle>,
    /// References.
    pub product: String,
    pub team: String,
    pub pay_as_you_go: String,
}

pub async fn open(tenant: &Tenant) -> Result<Shop> {
    let meters = vec![
        meter(tenant, "Chat tokens", CHAT, TierType::Tokens, &[(0, 500), (20_000_000, 400)])
            .await?,
        meter(tenant, "Transcription", TRANSCRIPTION, TierType::Minutes, &[(0, 2)]).await?,
        meter(tenant, "Images", IMAGES, TierType::Requests, &[(0, 8)]).await?,
    ];
    let monthly = |name: &str, fee, credit| PlanEdit {
        name: Some(name.into()),
        period_amount: Some(Amount::whole(fee)),
        included_credit: Some(Amount::whole(credit)),
        billing_interval: Some(BillingInterval::Month),
        meter_ids: Some(meters.clone()),
        in_portal: Some(true),
        ..PlanEdit::default()
    };
    let paid = |name, fee, credit, (cost, extra): (i64, i64)| PlanEdit {
        overage_threshold: Some(Amount::whole(25)),
        bundle_rollover_type: Some(Rollover::Full),
        credit_bundles: vec![BundleEdit {
            name: Some(format!("${extra} of credit")),
            cost: Some(Amount::whole(cost)),
            credit_amount: Some(Amount::whole(extra)),
            ..BundleEdit::default()
        }],
        ..monthly(name, fee, credit)
    };
    let free = PlanEdit { overage: Some(Overage::Block), ..monthly("Free", 0, 5) };
    let (free, _) = catalog::create_plan(tenant, &free).await?;
    let (starter, _) = catalog::create_plan(tenant, &paid("Starter", 29, 25, (10, 10))).await?;
    let (growth, _) = catalog::create_plan(tenant, &paid("Growth", 129, 120, (50, 55))).await?;
    let (scale, all) = catalog::create_plan(tenant, &paid("Scale", 399, 399, (200, 240))).await?;

    let listing = products::create(tenant, |listing, _| {
        listing.product.name = "Search API".into();
        listing.product.description = Some("Finds passages by their meaning.".into());
        Ok(())
    });
    let product = listing.await?.product.reference.clone();
    let team = product_plan(tenant, &product, team()).await?;
    let pay_as_you_go = product_plan(tenant, &product, pay_as_you_go()).await?;
    let bundles = all.bundles.into_values().collect();
    Ok(Shop { free, starter, growth, scale, bundles, product, team, pay_as_you_go })
}

/// Each tier is its start and its rate in cents. Gives the meter's id.
async fn meter(
    tenant: &Tenant,
    name: &str,
    slug: &str,
    tier_type: TierType,
    tiers: &[(i64, i64)],
) -> Result<String> {
    let tier =
        |&(start, cents): &_| Tier { start: Quantity::whole(start), rate: Amount::cents(cents) };
    let new = NewMeter {
        name: name.into(),
        slug: Some(slug.into()),
        rate_type: RateType::Fixed,
        tier_type,
        tiers: tiers.iter().map(tier).collect(),
    };
    Ok(catalog::create_meter(tenant, new).await?.id.to_string())
}

fn team() -> Terms {
    let option = |currency, price| PricingOption {
        currency,
        price,
        base_price: None,
        setup_fee: None,
        default: currency == Currency::USD,
    };
    let in_euros = Currency::parse("EUR").map(|euros| option(euros, 7_500));
    Terms {
        name: "Team".into(),
        price: 7_900,
        pricing_options: [option(Currency::USD, 7_900)].into_iter().chain(in_euros).collect(),
        trial_days: 7,
        limit: 8_000,
        credits_per_unit: CREDITS_PER_UNIT,
        ..Terms::new(PlanType::Hybrid)
    }
}

fn pay_as_you_go() -> Terms {
    let name = "Pay as you go".into();
    Terms { name, credits_per_unit: CREDITS_PER_UNIT, ..Terms::new(PlanType::UsageBased) }
}

async fn product_plan(tenant: &Tenant, product: &str, terms: Terms) -> Result<String> {
    let made = products::create_plan(tenant, product, |plan| {
        plan.terms_mut().clone_from(&terms);
        Ok(None)
    });
    Ok(made.await?.1.reference)
}
