//! The balances that a merchant may adjust.

crate::words! {
    pub enum AdjustedBalance {
        Cycle = "cycle",
        Bundle = "bundle",
        Owed = "owed",
    }
}
