//! What holds after any sequence of commands. The driver checks the ledger at each of them.

mod credit_plans;
mod product_plans;
