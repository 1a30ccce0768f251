//! A merchant's own corrections to a balance.

crate::words! {
    pub enum AdjustedBalance {
        Cycle = "cycle",
        Bundle = "bundle",
        Owed = "owed",
    }
}
