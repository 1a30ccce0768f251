//! Attempts to lose money or to bring the server down. `docs/reliability.md` says what each shows.

mod clients;
mod crashes;
mod damage;
#[path = "../../simulation/dice.rs"]
mod dice;
mod free_text;
mod generated;
mod pruning;
mod relay;
mod shared_keys;
mod simulation;
pub mod walls;
