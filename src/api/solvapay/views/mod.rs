//! Records as this dialect writes them. Webhooks in its format use the same ones.

/// Declares a camelCase answer. The fields under `optional` are left out where they have no value,
/// since the vendor's SDKs do not take `null` for absent.
macro_rules! view {
    ($(#[$meta:meta])* $name:ident as $schema:ident {
        $($(#[$always_meta:meta])* $always:ident: $always_type:ty,)*
    } $(optional {
        $($(#[$maybe_meta:meta])* $maybe:ident: $maybe_type:ty,)*
    })?) => {
        #[derive(Debug, Clone, serde::Serialize, utoipa::ToSchema)]
        #[serde(rename_all = "camelCase")]
        #[schema(as = $schema)]
        $(#[$meta])*
        pub struct $name {
            $($(#[$always_meta])* pub $always: $always_type,)*
            $($(
                $(#[$maybe_meta])*
                #[serde(skip_serializing_if = "Option::is_none")]
                #[schema(nullable = false)]
                pub $maybe: Option<$maybe_type>,
            )*)?
        }
    };
}
pub(super) use view;

pub mod customer;
pub mod plan;
pub mod product;
pub mod purchase;

use serde::Serialize;
use serde_json::{Number, Value};
use utoipa::ToSchema;

use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::domain::product::terms::Document;

/// An exact number of a currency's whole units.
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = SdkMajor, value_type = f64, examples(12))]
pub struct Major(Number);

impl From<Amount> for Major {
    fn from(amount: Amount) -> Self {
        let digits = crate::domain::decimal::format(amount.picos(), 0);
        Self(digits.parse().unwrap_or_else(|_| 0.into()))
    }
}

/// Whole cents, as `$1,042.00`.
pub fn dollars(amount: Amount) -> String {
    let mut text = Currency::USD.digits(amount.floor_cents());
    for place in (1..text.len() - ".00".len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    format!("${text}")
}

fn object(document: &Option<Document>) -> Option<Value> {
    document.clone().map(Value::Object)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dollars_have_thousands_and_whole_cents() {
        let shown =
            ["0", "42", "999.999", "1000", "1234567.8"].map(|it| dollars(it.parse().unwrap()));
        assert_eq!(shown, ["$0.00", "$42.00", "$999.99", "$1,000.00", "$1,234,567.80"]);
    }
}
