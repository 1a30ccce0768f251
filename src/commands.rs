//! What the command line does other than serving.

use anyhow::Context;

use crate::domain::paging::Window;
use crate::store::schema::{self, Layout};
use crate::store::{Connection, database, merchants, verify};

async fn connect(url: &str) -> anyhow::Result<Connection> {
    database::connect(&database::options(url)?).await.context("could not connect to the database")
}

pub async fn migrate(url: &str) -> anyhow::Result<()> {
    schema::migrate(&mut connect(url).await?, Layout::Unchanged).await
}

/// Migrates, and distributes the tables over the database's Citus cluster.
pub async fn distribute(url: &str) -> anyhow::Result<()> {
    schema::migrate(&mut connect(url).await?, Layout::Distributed).await
}

/// Every difference in every merchant's books.
pub async fn verify(url: &str) -> anyhow::Result<Vec<String>> {
    let mut connection = connect(url).await?;
    schema::ensure_current(&mut connection).await?;
    let mut differences = Vec::new();
    let mut window = Window::newest(100);
    loop {
        let page = merchants::list(&mut connection, window)
            .await
            .context("could not read the merchants")?;
        for merchant in &page.items {
            differences.extend(verify::differences(&mut connection, merchant.id).await?);
        }
        match page.items.last() {
            Some(last) if page.has_more => window.before = Some(last.id.0),
            _ => return Ok(differences),
        }
    }
}

pub fn openapi() -> String {
    crate::api::openapi::document().to_owned()
}
