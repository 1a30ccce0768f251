//! Attempts to lose money or to bring the server down. `docs/reliability.md` says what each shows.

mod clients;
mod crashes;
#[path = "../../simulation/dice.rs"]
mod dice;
mod generated;
mod relay;
mod shared_keys;
mod simulation;
pub mod walls;
