//! A copy of a database that is made, and can be loaded, without basalt.

use std::process::Command;

use crate::support::*;

/// Plain statements, which any client can run on any PostgreSQL that basalt supports.
pub async fn sql(database: &Database) -> String {
    let mut pg_dump = Command::new("pg_dump");
    pg_dump.args(["--no-owner", "--no-privileges", "--rows-per-insert=100", database.url()]);
    let dump = run(&mut pg_dump).await.ok();
    // Commands of psql's own, a setting that PostgreSQL 15 lacks, and the builder's version numbers.
    let unwanted = ["\\restrict", "\\unrestrict", "SET transaction_timeout", "-- Dumped "];
    let lines = dump.split_inclusive('\n');
    lines.filter(|line| !unwanted.iter().any(|start| line.starts_with(start))).collect()
}

/// The checksum and the file name of each migration that has run.
pub async fn checksums(database: &Database) -> Vec<String> {
    let sql = "select format('%s  %s_%s.sql', encode(checksum, 'hex'), lpad(version::text, 4, '0'),
            replace(description, ' ', '_'))
        from _sqlx_migrations order by version";
    database.texts(sql).await
}
