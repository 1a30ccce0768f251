//! Writes a folder of `tests/fixtures` from a release's binary. `scripts/fixture.sh` runs it.
//!
//! | File | Holds |
//! |---|---|
//! | `database.sql.gz`, `backup.gz` | one database, from `pg_dump` and from `basalt backup` |
//! | `answers.json.gz` | what the API answered about it, to repeated calls, and during a further year |
//! | `books.txt.gz` | every charge and ledger entry at the end of that year |
//! | `samples.json` | values of each column that holds JSON or an enum |
//! | `openapi.json.gz`, `surface.txt` | the API; and commands, events, exports, metrics and pages |
//! | `migrations.sha384` | the migrations' checksums, as `sha384sum` writes them |

mod answers;
#[path = "../compat/capture/mod.rs"]
pub mod capture;
mod credit;
mod dump;
mod products;
#[path = "../it/webhooks/receiver.rs"]
pub mod receiver;
mod samples;
mod scenario;
#[path = "../it/products/seller.rs"]
pub mod seller;
#[path = "../it/support/mod.rs"]
pub mod support;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use capture::calls::Recording;
use capture::{database, files, surface};
use scenario::Scenario;
use support::*;

#[tokio::main]
async fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [binary, name] = &arguments[..] else { panic!("usage: scripts/fixture.sh BINARY NAME") };
    let (binary, destination) = (Path::new(binary), files::fixture(name));
    assert!(!destination.exists(), "{name} exists, and a release's fixture is never rewritten");

    // Written elsewhere first, so that a run that fails leaves nothing.
    let folder = scratch_dir();
    let scenario = Scenario::play(binary).await;
    freeze_surface(binary, &scenario, &folder).await;
    freeze_database(binary, &scenario, &folder).await;
    fs::create_dir(&destination).unwrap();
    for file in fs::read_dir(&folder).unwrap().map(Result::unwrap) {
        fs::write(destination.join(file.file_name()), fs::read(file.path()).unwrap()).unwrap();
    }
    println!("Wrote {}", destination.display());
}

async fn freeze_database(binary: &Path, scenario: &Scenario, folder: &Path) {
    let database = &scenario.server.database;
    // Read before the copies are made, because reading events gives them their positions.
    let mut recordings = vec![answers::read_all(&scenario.shop).await];
    for merchant in &scenario.others {
        recordings.push(answers::read_all(merchant).await);
    }
    assert_eq!(database::empty_tables(database).await, [""; 0], "every table must have a row");
    files::write(&folder.join("database.sql.gz"), &dump::sql(database).await);
    database::copy(binary, "backup", folder, database).await;
    files::write(&folder.join("samples.json"), &samples::json(database).await);
    files::write_lines(&folder.join("migrations.sha384"), dump::checksums(database).await);

    let Recording { links, repeats, year, .. } = &mut recordings[0];
    links.clone_from(&scenario.links);
    *repeats = answers::repeat(&scenario.shop, &scenario.repeatable).await;
    *year = answers::further_year(&scenario.shop).await;
    files::write(&folder.join("answers.json.gz"), &json!(recordings).to_string());
    files::write_lines(&folder.join("books.txt.gz"), database::books(database).await);
    run(basalt_at(binary).args(["verify", "--database-url", database.url()])).await.ok();
}

async fn freeze_surface(binary: &Path, scenario: &Scenario, folder: &Path) {
    let document = run(basalt_at(binary).arg("openapi")).await.ok();
    files::write(&folder.join("openapi.json.gz"), &document);

    let stored = scenario.server.database.texts("select distinct kind from events").await;
    let mut event_names = BTreeSet::from_iter(stored);
    let listed = scenario.shop.get("/v1/sdk/webhooks/event-types").await.ok();
    event_names.extend(listed.items().iter().flat_map(|category| category["events"].each("type")));
    files::write_lines(&folder.join("surface.txt"), surface::facts(binary, &event_names).await);
}
