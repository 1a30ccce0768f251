//! Methods under the names that release 1 gave them. Renamed types, constants and modules have a
//! hidden `pub use` beside their definition.

use std::sync::Arc;

use sqlx::PgConnection;

use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::{ChargeKind, Line, Purpose, RetryPolicy};
use crate::domain::checkout::{Checkout, Order, Quote};
use crate::domain::credit::subscription::{Subscription, SubscriptionDetails};
use crate::domain::currency::Currency;
use crate::domain::decision::{Change, Decision};
use crate::domain::event::EventKind;
use crate::domain::ids::{CheckoutId, CustomerId, SubscriptionId};
use crate::domain::product::change::{Move, PurchaseChange};
use crate::domain::product::listing::Listing;
use crate::domain::product::offer::{FrozenPlan, Offer, Spelling};
use crate::domain::product::plan::{CapacityUsed, ProductPlan};
use crate::domain::product::priced_offer::PricedOffer;
use crate::domain::product::profile::ProductProfile;
use crate::domain::product::purchase::{Purchase, PurchaseDetails};
use crate::domain::product::usage::UsageReport;
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Refusal;
use crate::service::products::intents::Intent;
use crate::service::{self, MerchantConfig, Snapshot, Tenant, TenantConnection};

/// `fn old(arguments) -> Answer = new;` defines `old`, hidden from the docs, as a call of `new`.
macro_rules! renamed {
    ($(fn $old:ident($($name:ident: $kind:ty),*) -> $answer:ty = $new:ident;)*) => {$(
        #[doc(hidden)]
        pub fn $old(&self, $($name: $kind),*) -> $answer {
            self.$new($($name),*)
        }
    )*};
}

impl Account {
    renamed! {
        fn standing(catalog: &Catalog, now: Time) -> Option<SubscriptionDetails> = subscription_details;
        fn standing_of(it: Subscription, catalog: &Catalog, now: Time) -> SubscriptionDetails = details_of;
        fn purchase_standing(it: &Arc<Purchase>, catalog: &Catalog) -> PurchaseDetails = purchase_details;
    }
}

impl<'a> Decision<'a> {
    renamed! {
        fn standing() -> Option<SubscriptionDetails> = subscription_details;
        fn awaits_place(listing: &Listing) -> bool = awaits_capacity;
        fn deal(offer: Offer) -> PricedOffer = price_offer;
    }

    #[doc(hidden)]
    pub fn move_to(&self, offer: &Offer) -> Result<Move, Refusal> {
        Ok(match self.purchase_change(offer)? {
            PurchaseChange::Start => Move::Start,
            PurchaseChange::Replace(at) => Move::Replace(at.0),
            PurchaseChange::Wait(at) => Move::Wait(at.0),
            PurchaseChange::Stay(at) => Move::Stay(at.0),
            PurchaseChange::Resume(at) => Move::Resume(at.0),
        })
    }

    #[doc(hidden)]
    pub fn usage_target(
        &self,
        report: &UsageReport,
    ) -> Result<(Option<&'a Listing>, Option<usize>), Refusal> {
        self.report_target(report).map(|(listing, named)| (listing, named.map(|at| at.0)))
    }

    #[doc(hidden)]
    pub fn announce_checkout(
        &mut self,
        kind: EventKind,
        id: CheckoutId,
        order: &Order,
        expires_at: Option<Time>,
    ) {
        self.emit_checkout(kind, id, order, expires_at);
    }

    #[doc(hidden)]
    pub fn announce_expiry(&mut self, checkout: &Checkout) {
        self.emit_expiry(checkout);
    }
}

impl Change {
    renamed! { fn buyer() -> Option<(CustomerId, &ProductProfile)> = profile; }
}

impl Purpose {
    renamed! { fn persistence() -> RetryPolicy = retry_policy; }
}

impl ProductPlan {
    renamed! {
        fn snapshot() -> FrozenPlan = freeze;
        fn most_held() -> Option<i64> = max_held;
        fn most_sold() -> Option<i64> = max_sold;
        fn is_scarce() -> bool = has_capacity_limit;
        fn check_places(taken: CapacityUsed) -> Result<(), Refusal> = check_capacity;
    }
}

impl Quote {
    #[doc(hidden)]
    pub fn in_dollars(
        kind: ChargeKind,
        subscription: Option<SubscriptionId>,
        lines: Vec<Line>,
    ) -> Self {
        Self {
            kind,
            subscription_id: subscription,
            currency: Currency::USD,
            lines,
            needs_card: false,
        }
    }
}

impl FrozenPlan {
    #[doc(hidden)]
    pub fn offer(
        &self,
        tier: Option<&str>,
        currency: Option<Currency>,
        spelling: Spelling,
    ) -> Result<Offer, Refusal> {
        self.pick(tier, currency).map_err(|refusal| match spelling {
            Spelling::Snake => refusal,
            Spelling::Camel => crate::http::spelling::in_camel_case(refusal),
        })
    }
}

impl Quantity {
    #[doc(hidden)]
    pub const MOST: Self = Self::MAX;
}

impl Intent {
    renamed! { fn deal() -> Option<&PricedOffer> = priced_offer; }
}

impl Snapshot {
    renamed! {
        fn standing() -> Option<SubscriptionDetails> = subscription_details;
        fn suppose() -> Decision<'_> = dry_run;
    }
}

impl Tenant {
    #[doc(hidden)]
    pub async fn read(&self) -> service::Result<TenantConnection> {
        self.connection().await
    }

    #[doc(hidden)]
    pub async fn setup(&self) -> service::Result<Arc<MerchantConfig>> {
        self.config().await
    }

    #[doc(hidden)]
    pub async fn setup_in(
        &self,
        connection: &mut PgConnection,
    ) -> service::Result<Arc<MerchantConfig>> {
        self.config_in(connection).await
    }
}
