//! Attempts to lose money or to bring the server down. `docs/reliability.md` says what each shows.

mod clients;
mod crashes;
mod damage;
mod free_text;
mod generated;
mod pruning;
mod relay;
#[path = "../../simulation/rng.rs"]
mod rng;
mod shared_keys;
mod simulation;
pub mod walls;
