//! Commands, flags, metrics, event names, export columns and pages: none of release 1's is gone.

use crate::capture::{files, surface};
use crate::support::this_build;
use crate::{RELEASE_1, corrections};

#[tokio::test]
async fn everything_that_release_1_offered_is_still_offered() {
    let frozen = files::read(&files::fixture(RELEASE_1).join("surface.txt"));
    let events = frozen.lines().filter_map(|line| line.strip_prefix("event ")?.split_once(' '));
    let today = surface::facts(this_build(), &events.map(|(_, name)| name.into()).collect()).await;
    let gone = frozen.lines().filter(|fact| !today.contains(*fact));
    corrections::assert_declared("surface", gone.map(|fact| format!("gone: {fact}")).collect());
}
