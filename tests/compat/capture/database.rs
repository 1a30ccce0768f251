//! Serving a fixture's database, and reading what it holds.

use std::path::Path;

use crate::support::*;

pub const PUBLIC_URL: &str = "https://billing.example";

/// With no worker, which would send webhooks and clear away what has grown old by the real clock.
/// The test clock does a sandbox's due work itself.
pub async fn serve_without_worker(database: &Database, binary: &Path) -> Server {
    database
        .serve_from(binary, &stripe::flags(&["--role", "api", "--public-url", PUBLIC_URL]))
        .await
}

/// Runs `basalt backup` or `basalt restore` on the folder's `backup.gz`.
pub async fn copy(binary: &Path, command: &str, folder: &Path, database: &Database) {
    let mut basalt = basalt_at(binary);
    basalt.arg(command).arg(folder.join("backup.gz")).args(["--database-url", database.url()]);
    run(basalt.arg("--data-dir").arg(scratch_dir()).env("BASALT_SECRET", SECRET)).await.ok();
}

pub async fn empty_tables(database: &Database) -> Vec<String> {
    let sql = "select tablename::text from pg_tables
        where schemaname = 'public' and not xpath_exists('//row',
            query_to_xml(format('select 1 from %I.%I limit 1', schemaname, tablename), false, false, ''))";
    database.texts(sql).await
}

/// A line for each charge and each ledger entry, with no id that a new run would choose anew.
///
/// They are sorted by customer and time. Those of one instant are in the order of their text,
/// because a customer's payments are made side by side and may be booked in either order.
pub async fn books(database: &Database) -> Vec<String> {
    let sql = "
        with booked as (
            select merchant_id, customer_id, created_at, concat_ws(' ',
                'entry', kind, 'cycle=' || trim_scale(nullif(cycle, 0)),
                'bundle=' || trim_scale(nullif(bundle, 0)), 'owed=' || trim_scale(nullif(owed, 0)),
                'wallet=' || trim_scale(nullif(wallet, 0)), 'request=' || request_id,
                '(' || reason || ')') as line
            from entries
            union all
            select merchant_id, customer_id, created_at, concat_ws(' ',
                'charge', kind, trim_scale(amount), currency, status, 'attempts=' || attempts,
                'refunded=' || trim_scale(nullif(refunded, 0)), 'failure=' || failure_code,
                'paid=' || to_char(paid_at at time zone 'UTC', 'YYYY-MM-DD_HH24:MI:SS'),
                (select string_agg(format('[%s %s: %s]', l ->> 'kind',
                        trim_scale((l ->> 'amount')::numeric), l ->> 'description'), ' ' order by n)
                 from jsonb_array_elements(lines) with ordinality as each_line (l, n)))
            from charges
        )
        select concat_ws(' ',
            case when c.status = 'active' then coalesce(c.reference_id, c.reference) else c.reference end,
            to_char(b.created_at at time zone 'UTC', 'YYYY-MM-DD_HH24:MI:SS'), b.line)
        from booked b join customers c on (c.merchant_id, c.id) = (b.merchant_id, b.customer_id)";
    let mut lines = database.texts(sql).await;
    lines.sort();
    lines
}
