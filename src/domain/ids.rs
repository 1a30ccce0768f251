//! Typed ids. Each is a time-ordered UUID in storage, and a prefix with 26 characters in public.

use uuid::Uuid;

const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// The 26 characters of Crockford's base 32 for `id`. They sort as the ids do.
pub fn encode(id: Uuid) -> String {
    let bits = id.as_u128();
    let digits = (0..26).rev().map(|place| ALPHABET[(bits >> (5 * place)) as usize & 31]);
    String::from_utf8(digits.collect()).expect("the alphabet is ASCII")
}

pub fn decode(text: &str) -> Option<Uuid> {
    if text.len() != 26 {
        return None;
    }
    let bits = text.bytes().try_fold(0u128, |bits, byte| {
        let digit = ALPHABET.binary_search(&byte).ok()?;
        bits.checked_mul(32).map(|bits| bits | digit as u128)
    })?;
    Some(Uuid::from_u128(bits))
}

/// A reference in the product dialect's form: `prefix` and eight characters that `id` determines.
///
/// Forty bits can collide, so each kind has a unique index whose name ends in `_reference`, and a
/// transaction that trips over one is run again with new ids.
pub fn short_reference(prefix: &str, id: Uuid) -> String {
    let (high, low) = id.as_u64_pair();
    let mixed = (high.rotate_left(29) ^ low).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 24;
    let tail = (0..8).map(|place| ALPHABET[(mixed >> (5 * place)) as usize & 31] as char);
    prefix.chars().chain(tail).collect()
}

/// Declares an id type with its public prefix.
#[macro_export]
macro_rules! id_type {
    ($(#[$meta:meta])* $name:ident, $prefix:literal) => {
        $(#[$meta])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(pub uuid::Uuid);

        impl $name {
            pub const PREFIX: &'static str = $prefix;

            /// Reads the public form.
            pub fn parse(text: &str) -> Option<Self> {
                text.strip_prefix($prefix).and_then($crate::domain::ids::decode).map(Self)
            }
        }

        impl From<uuid::Uuid> for $name {
            fn from(id: uuid::Uuid) -> Self {
                Self(id)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($prefix)?;
                f.write_str(&$crate::domain::ids::encode(self.0))
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}

id_type!(MerchantId, "mer_");
id_type!(KeyId, "key_");
id_type!(CustomerId, "con_");
id_type!(MeterId, "prd_");
id_type!(PlanId, "sc_");
id_type!(BundleId, "cb_");
id_type!(
    /// A subscription to a credit plan or a purchase of a product plan: whatever can owe.
    SubscriptionId,
    "sub_"
);
id_type!(CheckoutId, "cs_");
id_type!(ChargeId, "chg_");
id_type!(PaymentId, "pay_");
id_type!(HoldId, "hold_");
id_type!(EntryId, "ent_");
id_type!(UsageId, "usage_");
id_type!(ProductId, "product_");
id_type!(ProductPlanId, "plan_");

impl ProductId {
    pub fn reference(self) -> String {
        short_reference("prd_", self.0)
    }
}

impl ProductPlanId {
    pub fn reference(self) -> String {
        short_reference("pln_", self.0)
    }
}

impl SubscriptionId {
    /// What the product dialect calls the purchase with this id.
    pub fn purchase_reference(self) -> String {
        short_reference("pur_", self.0)
    }
}

/// The ids that one decision hands out: its seed, counted upwards.
///
/// The seed is a version 7 UUID, whose low bits are random and lie below the bits that order it.
#[derive(Debug, Clone)]
pub struct Ids(u128);

impl Ids {
    pub fn from_seed(seed: Uuid) -> Self {
        Self(seed.as_u128())
    }

    pub fn take<Id: From<Uuid>>(&mut self) -> Id {
        self.0 = self.0.wrapping_add(1);
        Uuid::from_u128(self.0).into()
    }

    /// Versions go up by a random step. If a failover or a restore loses a write, a later one then
    /// cannot take its number, and so make a server's memory of it look current.
    pub fn next_version(&mut self, version: i64) -> i64 {
        let step = self.take::<Uuid>().as_u128() as u32;
        version.wrapping_add(1 + i64::from(step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn public_ids_read_back_and_sort_like_their_bits() {
        let ids = [0, 1, 31, 32, u128::MAX >> 1, u128::MAX].map(|n| PlanId(Uuid::from_u128(n)));
        for id in ids {
            assert_eq!(PlanId::parse(&id.to_string()), Some(id));
        }
        assert!(ids.map(|id| id.to_string()).is_sorted());
    }

    #[test]
    fn other_text_is_no_id() {
        let too_large = format!("sc_8{}", "0".repeat(25));
        let other_kind = BundleId(Uuid::nil()).to_string();
        for text in ["", "sc_", "sc_é000000000000000000000000", &too_large, &other_kind] {
            assert_eq!(PlanId::parse(text), None, "{text}");
        }
    }
}
