//! Requests, holds, usage events and the limits check.

mod carryover;
mod events;
mod holds;
mod late;
mod limits;
mod requests;
