//! Limits on input. The parsers, the forms and the OpenAPI document all read them here.
//!
//! A description in the document names one as `{MAX_NAME_LENGTH}`. Lengths are in characters.

use crate::domain::email;
use crate::domain::product::{usage, validation};

macro_rules! limits {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $value:expr;)*) => {
        $($(#[$doc])* pub(crate) const $name: $kind = $value;)*

        pub(crate) const ALL: &[(&str, i64)] = &[$((stringify!($name), $name as i64)),*];
    };
}

limits! {
    MAX_NAME_LENGTH: usize = 500;
    MAX_CUSTOMER_NAME_LENGTH: usize = 255;
    MAX_TELEPHONE_LENGTH: usize = 50;
    MAX_EMAIL_LENGTH: usize = email::MAX_LENGTH;
    /// Nineteen digits, in groups of four.
    MAX_CARD_NUMBER_LENGTH: usize = 23;
    /// An id, a slug or an `Idempotency-Key`.
    MAX_ID_LENGTH: usize = 255;
    MAX_EVENT_KEY_LENGTH: usize = 256;
    MAX_URL_LENGTH: usize = 2_048;
    MAX_TEXT_LENGTH: usize = 1_000;
    /// The tiers, bundles, linked meters or filters of one record or query.
    MAX_LIST_ITEMS: usize = 100;
    MAX_BATCH_ITEMS: usize = 1_000;
    MAX_PAGE_SIZE: i64 = 100;
    DEFAULT_PAGE_SIZE: i64 = 10;
    MAX_HOLD_SECONDS: i64 = 86_400;
    DEFAULT_HOLD_SECONDS: i64 = 300;
    MAX_EVENT_UNITS: i64 = usage::MAX_UNITS;
    MAX_PRICE: i64 = validation::MAX_PRICE;
    MAX_DAYS: u32 = validation::MAX_DAYS;
}
