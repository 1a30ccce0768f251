//! What the command line does other than serving.

use anyhow::Context;

use crate::domain::paging::Window;
use crate::store::schema::{self, Layout};
use crate::store::{Connection, database, merchants, verify};

const UNTRUSTED: &str = "the database's certificate was refused: it must be in date, name the URL's \
    host, and be signed by the authority in the file that the URL's sslrootcert names";

async fn connect(url: &str) -> anyhow::Result<Connection> {
    database::connect(&database::options(url)?).await.map_err(|error| {
        // The driver passes on TLS's refusal as text.
        let what = match error.to_string().contains("invalid peer certificate") {
            true => UNTRUSTED,
            false => "could not connect to the database",
        };
        anyhow::Error::new(error).context(what)
    })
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
