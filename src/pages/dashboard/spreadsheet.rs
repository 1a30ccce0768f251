//! Writing CSV that is safe to open in a spreadsheet.

use std::fmt::Display;

use chrono::SecondsFormat;
use csv::{QuoteStyle, WriterBuilder};

use crate::domain::calendar::Time;

/// One cell. Only [`number`] makes one that may begin with a sign.
#[derive(Default)]
pub struct Cell(String);

/// Text that a spreadsheet would take for a formula gets an apostrophe before it.
pub fn text(value: impl Display) -> Cell {
    let text = value.to_string();
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    Cell(if is_formula { format!("'{text}") } else { text })
}

pub fn maybe(value: Option<impl Display>) -> Cell {
    value.map(text).unwrap_or_default()
}

/// For basalt's own amounts and counts, never for what a user wrote.
pub fn number(value: impl Display) -> Cell {
    Cell(value.to_string())
}

pub fn time(time: Time) -> Cell {
    Cell(time.to_rfc3339_opts(SecondsFormat::Millis, true))
}

/// All text is quoted, so that a spreadsheet which splits at semicolons finds no new cell in it.
pub fn lines<const N: usize>(rows: impl IntoIterator<Item = [Cell; N]>) -> Vec<u8> {
    let mut writer =
        WriterBuilder::new().quote_style(QuoteStyle::NonNumeric).from_writer(Vec::new());
    for row in rows {
        writer
            .write_record(row.iter().map(|cell| &cell.0))
            .expect("rows of one length fit in memory");
    }
    writer.into_inner().expect("memory takes every write")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_stays_text_and_amounts_stay_numbers() {
        let row = [text("=1+1"), text(" @x"), text("-2"), text("a;=b\n\"c\""), number("-2.50")];
        let written = String::from_utf8(lines([row])).unwrap();
        assert_eq!(written, "\"'=1+1\",\"' @x\",\"'-2\",\"a;=b\n\"\"c\"\"\",-2.50\n");
    }
}
