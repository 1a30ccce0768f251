//! Credit plans over HTTP: a story for each feature, the wire and the races. Their rules are tested
//! in `tests/rules`.

mod admission;
mod amounts;
mod auto_top_up;
mod boundaries;
mod bundles;
mod carried_holds;
mod concurrency;
mod declines;
mod editing;
mod ending;
mod holds;
mod overage;
mod overload;
mod plan_changes;
mod pricing;
mod recovery;
mod replay;
mod time_travel;
mod tokens;
