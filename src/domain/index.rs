//! Positions in an account's lists. Records keep their positions for the length of a decision.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::account::Account;
use super::charge::Charge;
use super::product::purchase::Purchase;

macro_rules! index {
    ($name:ident, $all:ident, $list:ident: $record:ty) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) struct $name(pub usize);

        impl Index<$name> for Vec<$record> {
            type Output = $record;

            fn index(&self, at: $name) -> &$record {
                &self[at.0]
            }
        }

        impl IndexMut<$name> for Vec<$record> {
            fn index_mut(&mut self, at: $name) -> &mut $record {
                &mut self[at.0]
            }
        }

        impl Account {
            /// Those that there are now. It borrows nothing, so a loop may change the account.
            pub(crate) fn $all(&self) -> impl Iterator<Item = $name> + use<> {
                (0..self.$list.len()).map($name)
            }
        }
    };
}

index!(ChargeIndex, charge_indexes, charges: Charge);
index!(PurchaseIndex, purchase_indexes, purchases: Arc<Purchase>);
