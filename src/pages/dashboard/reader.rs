//! Reading typed values, with every bad field noted so that all can be mended at once.

use std::fmt::Display;

use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::domain::refusal::{Issues, Refusal};
use crate::domain::word::Word;
use crate::limits::{MAX_LIST_ITEMS, MAX_NAME_LENGTH};
use crate::pages::kit::numbers::{Unit, read_amount, read_decimal};
use crate::pages::kit::{Form, words};

/// What was typed in one input, and the path that a refusal gives it.
pub struct Typed<'a> {
    pub path: String,
    pub text: &'a str,
}

/// The rows of a list that are not blank, as the values of these columns. A row too many is kept,
/// for the list to be refused.
pub fn filled_rows<'a>(form: &'a Form, names: &[&str]) -> Vec<Vec<&'a str>> {
    let columns: Vec<Vec<&str>> = names.iter().map(|name| form.all(name)).collect();
    let row = |at: usize| columns.iter().map(|it| it.get(at).copied().unwrap_or("")).collect();
    let rows = (0..columns.iter().map(Vec::len).max().unwrap_or(0)).map(row);
    rows.filter(|row: &Vec<&str>| row.iter().any(|it| !it.is_empty()))
        .take(MAX_LIST_ITEMS + 1)
        .collect()
}

/// A method that finds its value blank or bad gives `None`; [`Self::finish`] tells of the bad.
pub struct Reader<'a> {
    form: &'a Form,
    issues: Issues,
}

impl<'a> Reader<'a> {
    pub fn new(form: &'a Form) -> Self {
        Self { form, issues: Issues::default() }
    }

    pub fn finish(self) -> Result<(), Refusal> {
        self.issues.finish()
    }

    pub fn optional(&self, name: &str) -> Typed<'a> {
        Typed { path: name.into(), text: self.form.typed(name) }
    }

    pub fn required(&mut self, name: &str) -> Typed<'a> {
        let typed = self.optional(name);
        self.require(&typed);
        typed
    }

    pub fn require(&mut self, typed: &Typed<'_>) {
        self.issues.require(!typed.text.is_empty(), &typed.path, "is required");
    }

    /// `names` are `list.column`.
    pub fn rows<const N: usize>(&mut self, names: [&str; N]) -> Vec<[Typed<'a>; N]> {
        let rows = filled_rows(self.form, &names);
        let list = names[0].split('.').next().unwrap_or_default();
        self.issues.require(
            rows.len() <= MAX_LIST_ITEMS,
            list,
            &format!("must be {MAX_LIST_ITEMS} at most"),
        );
        let typed = |(at, row): (usize, &Vec<&'a str>)| {
            std::array::from_fn(|column| Typed {
                path: names[column].replacen('.', &format!(".{at}."), 1),
                text: row[column],
            })
        };
        rows.iter().enumerate().map(typed).collect()
    }

    /// `cause` says what the value must be, if `parse` does not take it.
    pub fn read<T>(
        &mut self,
        typed: &Typed<'a>,
        cause: impl Display,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Option<T> {
        self.read_with(typed, |text| parse(text).ok_or_else(|| cause.to_string()))
    }

    pub fn text(&mut self, typed: &Typed<'a>, longest: usize) -> Option<String> {
        let cause = format!("must be {} characters at most", words::number(longest));
        self.read(typed, cause, |text| {
            (text.chars().count() <= longest).then(|| text.replace("\r\n", "\n"))
        })
    }

    /// The record's required `name`.
    pub fn name(&mut self) -> String {
        let typed = self.required("name");
        self.text(&typed, MAX_NAME_LENGTH).unwrap_or_default()
    }

    pub fn word<W: Word>(&mut self, name: &str) -> Option<W> {
        let typed = self.optional(name);
        self.read(&typed, "must be one of the choices", W::from_word)
    }

    /// As [`Self::read`], where `parse` says what is wrong.
    pub fn read_with<T>(
        &mut self,
        typed: &Typed<'a>,
        parse: impl FnOnce(&'a str) -> Result<T, String>,
    ) -> Option<T> {
        let value = (!typed.text.is_empty()).then(|| parse(typed.text))?;
        value.map_err(|cause| self.issues.add(&typed.path, cause)).ok()
    }

    /// In dollars.
    pub fn signed_amount(&mut self, typed: &Typed<'a>) -> Option<Amount> {
        self.read_with(typed, |text| read_amount(text, Unit::DOLLARS))
    }

    /// In dollars, and not negative.
    pub fn amount(&mut self, typed: &Typed<'a>) -> Option<Amount> {
        self.amount_in(typed, Unit::DOLLARS)
    }

    pub fn amount_in(&mut self, typed: &Typed<'a>, unit: Unit) -> Option<Amount> {
        self.read_with(typed, |text| match read_amount(text, unit)? {
            amount if amount.is_negative() => Err("must not be negative".into()),
            amount => Ok(amount),
        })
    }

    pub fn whole(&mut self, typed: &Typed<'a>, max: i64) -> Option<i64> {
        let cause = format!("must be a whole number from 0 to {}", words::number(max));
        self.read(typed, cause, |text| {
            read_decimal(text, Unit::Count).ok()?.parse().ok().filter(|it| (0..=max).contains(it))
        })
    }

    /// The record's `description`. A browser respells its line ends, which is no change to `old`.
    pub fn description(&mut self, old: Option<&str>, longest: usize) -> Option<String> {
        let typed = self.text(&self.optional("description"), longest)?;
        let is_same = |old: &&str| old.trim().replace("\r\n", "\n") == typed;
        Some(old.filter(is_same).map_or(typed.clone(), String::from))
    }

    pub fn currency(&mut self, typed: &Typed<'a>) -> Option<Currency> {
        self.read(typed, "must be a currency's code, such as USD or EUR", Currency::parse)
    }
}
