//! `basalt demo`.

use anyhow::{Context, Result};
use basalt::service::App;
use basalt::settings::Settings;
use basalt::{commands, demo};

use super::args::Demo;
use super::database::Database;
use super::print;
use super::secrets::{SECRET, given_or_generated};

pub async fn run(args: Demo) -> Result<()> {
    let database = Database::join(&args.common).await?;
    commands::migrate(database.url()).await?;
    let settings = Settings {
        database_url: database.url().to_owned(),
        secret: given_or_generated(args.secret.given(), &args.common, SECRET)?,
        pool_size: 4,
        ..Settings::default()
    };
    let url = args.public_url.unwrap_or_else(|| format!("http://{}", settings.listen));
    let app = App::open(settings, &url).await?;
    tracing::info!("making three months of history");
    let made = demo::create(&app).await.context("could not make the demo")?;
    print(&format!(
        "The sandbox merchant {} is ready, with {} customers and three months of history.

With `basalt serve` running, open {}/dashboard and sign in with this key,
which is shown only this once:

  {}
",
        made.name, made.customers, app.public_url, made.secret_key
    ))
}
