//! Each export's headings and rows. A file only ever gains columns, at its end.

use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::credit::meter::TierType;
use crate::domain::ids::{ChargeId, CustomerId, EntryId, MeterId, SubscriptionId, UsageId};
use crate::domain::money::Amount;
use crate::pages::dashboard::charges;
use crate::pages::dashboard::spreadsheet::{Cell, maybe, number, text, time};
use crate::service::dashboard::exports::{EntryRow, PricedEvent, Transaction};
use crate::service::dashboard::lists::Directory;

pub const TRANSACTIONS: [&str; 7] =
    ["date", "type", "amount", "currency", "charge_id", "customer_id", "provider_id"];

/// The customer is named by id alone. Their details can be edited, which would change a past month.
pub fn transaction(it: &Transaction) -> [Cell; 7] {
    [
        time(it.moved_at),
        text(it.kind),
        number(it.currency.digits(it.amount)),
        text(it.currency),
        text(it.charge_id),
        text(it.customer_id),
        maybe(it.provider_id()),
    ]
}

/// The customer's id, the merchant's own id for them, their name and their address.
fn who(id: CustomerId, whose: &Directory) -> [Cell; 4] {
    let Some(it) = whose.get(&id) else {
        return [text(id), Cell::default(), Cell::default(), Cell::default()];
    };
    [text(id), maybe(it.reference_id.as_ref()), maybe(it.name.as_ref()), maybe(it.email.as_ref())]
}

#[rustfmt::skip]
pub const CHARGES: [&str; 15] = [
    "charge_id", "created_at", "customer_id", "reference_id", "name", "email", "kind", "description",
    "status", "currency", "amount", "refunded", "paid_at", "attempts", "failure_code",
];

pub fn charge(it: &Charge, whose: &Directory) -> [Cell; 15] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    [
        text(it.id),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        text(it.kind),
        text(charges::description(it)),
        text(it.status),
        text(it.currency),
        number(it.currency.digits(it.amount)),
        number(it.currency.digits(it.refunded)),
        it.paid_at.map(time).unwrap_or_default(),
        number(it.attempts),
        maybe(it.failure_code.as_ref()),
    ]
}

#[rustfmt::skip]
pub const LEDGER: [&str; 17] = [
    "entry_id", "created_at", "customer_id", "reference_id", "name", "email", "subscription_id", "kind",
    "cycle", "bundle", "owed", "wallet", "charge_id", "request_id", "meter", "usage_id", "reason",
];

fn slug(entry: &EntryRow, catalog: &Catalog) -> Cell {
    let slug = |id| catalog.meters().get(&id).map_or_else(|| text(id), |it| text(&it.slug));
    entry.meter_id.map(MeterId).map(slug).unwrap_or_default()
}

pub fn entry(it: &EntryRow, whose: &Directory, catalog: &Catalog) -> [Cell; 17] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    let [cycle, bundle, owed, wallet] =
        [it.cycle, it.bundle, it.owed, it.wallet].map(|change| number(Amount::from(change)));
    [
        text(EntryId(it.id)),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        maybe(it.subscription_id.map(SubscriptionId)),
        text(&it.kind),
        cycle,
        bundle,
        owed,
        wallet,
        maybe(it.charge_id.map(ChargeId)),
        maybe(it.request_id.as_ref()),
        slug(it, catalog),
        maybe(it.usage_id.map(UsageId)),
        maybe(it.reason.as_ref()),
    ]
}

#[rustfmt::skip]
pub const USAGE: [&str; 14] = [
    "id", "created_at", "customer_id", "reference_id", "name", "email", "meter", "product",
    "outcome", "quantity", "unit", "price", "occurred_at", "unbilled",
];

pub fn request(it: &EntryRow, whose: &Directory, catalog: &Catalog) -> Option<[Cell; 14]> {
    let bill = it.bill.as_deref()?;
    let [id, own_id, name, email] = who(it.customer_id, whose);
    let unit = match bill.tier_type {
        TierType::Tokens => "tokens",
        TierType::Characters => "characters",
        TierType::Minutes => "seconds",
        TierType::Requests => "requests",
    };
    Some([
        maybe(it.request_id.as_ref()),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        slug(it, catalog),
        Cell::default(),
        text("success"),
        number(bill.tier_type.quantity(&bill.measures)),
        text(unit),
        number(bill.price),
        time(it.created_at),
        number(bill.drawn.unbilled),
    ])
}

pub fn event(PricedEvent { event: it, price }: &PricedEvent, whose: &Directory) -> [Cell; 14] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    [
        text(it.id),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        Cell::default(),
        maybe(it.product_id.map(|product| product.reference())),
        text(it.outcome),
        number(it.units),
        text("units"),
        price.map(number).unwrap_or_default(),
        time(it.occurred_at),
        number(it.unbilled_units),
    ]
}
