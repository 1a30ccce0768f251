//! `basalt backup` and `basalt restore`. They report on standard error, as the file may be `-`.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use basalt::commands;
use basalt::store::backup::{BackupReader, Contents, Loader};
use basalt::vault::Vault;
use futures_util::TryStreamExt;

use super::archive::{Manifest, Reader, Writer};
use super::args::{Backup, Restore};
use super::database::{Database, data_dir};
use super::secrets::{self, SECRET};

pub async fn backup(args: Backup) -> Result<()> {
    let partial = if is_stream(&args.file) {
        ensure!(
            !io::stdout().is_terminal(),
            "a backup is not text: name a file, or redirect the output"
        );
        None
    } else {
        Some(PartialFile::create(&args.file)?)
    };
    let database = Database::join_existing(&args.common).await?;
    // A secret that the operator set is theirs to keep. Of a generated one there may be no other copy.
    let carry_secret = !args.without_secret && args.secret.given().is_none();
    let secret = if carry_secret { secrets::read(&data_dir(&args.common)?, SECRET)? } else { None };

    let mut reader = BackupReader::take(database.url()).await?;
    let contents = reader.contents().await?;
    // The folder's secret may be another database's, or one that a refused start generated.
    let fingerprint = reader.secret_fingerprint().await?;
    let secret =
        secret.filter(|secret| Some(Vault::new(secret).fingerprint()) == fingerprint.as_deref());
    let manifest = Manifest { release: env!("CARGO_PKG_VERSION").into(), secret, contents };
    let rows = match &partial {
        Some(partial) => write(&mut reader, &manifest, &partial.file).await,
        None => write(&mut reader, &manifest, io::stdout()).await,
    };
    let rows = rows.context("the backup failed")?;
    partial.map(PartialFile::publish).transpose()?;

    eprintln!("Backed up {rows} rows of {} tables.", manifest.contents.tables.len());
    match manifest.secret {
        Some(_) => eprintln!(
            "The backup holds the secret that opens its encrypted values: keep it private."
        ),
        None => eprintln!(
            "The backup does not hold the secret: keep that too, for BASALT_SECRET after a restore."
        ),
    }
    Ok(())
}

async fn write(reader: &mut BackupReader, manifest: &Manifest, output: impl Write) -> Result<u64> {
    let mut archive = Writer::new(output, manifest)?;
    let mut count = 0;
    for table in &manifest.contents.tables {
        let mut rows = reader.rows(table).await?;
        while let Some(row) = rows.try_next().await? {
            archive.row(row.as_ref())?;
            count += 1;
        }
        archive.end_table()?;
    }
    archive.finish()?;
    Ok(count)
}

pub async fn restore(args: Restore) -> Result<()> {
    let input: Box<dyn Read> = if is_stream(&args.file) {
        Box::new(io::stdin())
    } else {
        Box::new(
            File::open(&args.file)
                .with_context(|| format!("cannot open {}", args.file.display()))?,
        )
    };
    let (mut archive, manifest) = Reader::open(input)?;
    let database = Database::own(&args.common).await?;
    let mut loader = Loader::begin(database.url(), manifest.contents.schema_version).await?;
    let secret_home =
        manifest.secret.as_deref().map(|secret| home_for(secret, &args)).transpose()?.flatten();

    let rows = match load(&mut loader, &manifest.contents, &mut archive).await {
        Ok(rows) => archive.finish().map(|()| rows)?,
        // Damage shows as a bad row before the checksum is reached, and is the better explanation.
        Err(error) => return archive.check_to_end().and(Err(error)),
    };
    if let (Some(secret), Some(folder)) = (&manifest.secret, secret_home) {
        secrets::keep(&folder, SECRET, secret)?;
    }
    loader.commit(&manifest.contents).await.context("nothing was restored")?;
    commands::migrate(database.url()).await?;

    eprintln!("Restored {rows} rows, backed up by basalt {}.", manifest.release);
    if manifest.secret.is_none() && args.secret.given().is_none() {
        eprintln!(
            "The backup does not hold the secret: start basalt with the old one in BASALT_SECRET."
        );
    }
    Ok(())
}

async fn load(loader: &mut Loader, contents: &Contents, archive: &mut Reader) -> Result<u64> {
    let mut rows = 0;
    for table in &contents.tables {
        if loader.has(table) {
            rows += loader
                .load(table, archive.table())
                .await
                .with_context(|| format!("cannot load {}", table.name))?;
        } else {
            eprintln!("Leaving out the table {}, which is not basalt's.", table.name);
            archive.table().try_for_each(|batch| batch.map(drop))?;
        }
    }
    Ok(rows)
}

/// The folder to keep the backup's secret in, unless the operator supplies the secret.
fn home_for(secret: &str, args: &Restore) -> Result<Option<PathBuf>> {
    if let Some(given) = args.secret.given() {
        ensure!(
            given == secret,
            "BASALT_SECRET is not the secret in the backup: unset it to use the backup's"
        );
        return Ok(None);
    }
    let folder = data_dir(&args.common)?;
    ensure!(
        secrets::read(&folder, SECRET)?.is_none_or(|kept| kept == secret),
        "{} holds another secret than the backup's: restore with a new --data-dir",
        folder.display()
    );
    Ok(Some(folder))
}

fn is_stream(file: &Path) -> bool {
    file == Path::new("-")
}

/// A backup in the making. It takes its name only once it is whole and on disk.
struct PartialFile {
    file: File,
    path: PathBuf,
    destination: PathBuf,
}

impl PartialFile {
    fn create(destination: &Path) -> Result<PartialFile> {
        // Typing `backup` for `restore` must not destroy the only copy.
        ensure!(
            !destination.exists(),
            "{} exists already: choose another name",
            destination.display()
        );
        let path =
            destination.with_added_extension(format!("{:08x}.partial", rand::random::<u32>()));
        let file = File::options().write(true).create_new(true).mode(0o600).open(&path);
        let file = file.with_context(|| format!("cannot create {}", destination.display()))?;
        Ok(PartialFile { file, path, destination: destination.to_owned() })
    }

    fn publish(self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, &self.destination)?;
        secrets::sync_parent(&self.destination)
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
