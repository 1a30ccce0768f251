//! Every call that release 1's OpenAPI document allowed is still allowed, and answered in its form.

mod operations;
mod resolve;
mod schemas;
mod tests;

use crate::capture::files;
use crate::support::*;
use crate::{RELEASE_1, corrections};

#[tokio::test]
async fn nothing_in_release_1s_document_is_gone_or_narrowed() {
    let frozen: Value = files::read_json(&files::fixture(RELEASE_1).join("openapi.json.gz"));
    let today = serde_json::from_str(&run(basalt().arg("openapi")).await.ok()).unwrap();
    corrections::assert_declared("openapi", operations::breaking_changes(&frozen, &today));
}
