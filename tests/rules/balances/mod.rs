//! Credit, holds and the wallet.

mod auto_top_up;
mod bounds;
mod carried_holds;
mod holds;
mod wallet;
