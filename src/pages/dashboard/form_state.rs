//! A form's fields, with what was typed in them and what is wrong with it.
//!
//! A field is named as refusals name it, so a rule's complaint finds its own input. The columns of
//! a list repeat one name (`tiers.rate`), and refusals add the row (`tiers.0.rate`).

use std::fmt::Display;

use axum::http::StatusCode;
use maud::{Markup, html};
use parking_lot::Mutex;

use super::reader::filled_rows;
use super::visit::Visit;
use crate::domain::refusal::{Issue, Refusal};
use crate::domain::word::Word;
use crate::http::spelling::in_camel_case;
use crate::pages::kit::parts::{Tone, notice};
use crate::pages::kit::{Form, PageError, sentence, words};

/// How rules speak of other fields, and how the forms do.
const SPOKEN: [(&str, &str); 5] = [
    ("period_amount", "the price"),
    ("meter_slug", "slug"),
    ("reference_id", "id"),
    ("minUsage", "the first unit"),
    ("overagePolicy.maxOverage", "the max overage"),
];

#[derive(Default)]
pub struct FormState {
    form: Form,
    refusal: Option<Refusal>,
    /// The path and the label of each field that has shown an issue.
    marked: Mutex<Vec<(String, String)>>,
}

/// The values that a form starts with.
#[derive(Default)]
pub struct Values(Vec<(&'static str, String)>);

impl Values {
    pub fn put(&mut self, name: &'static str, value: impl Display) -> &mut Self {
        self.0.push((name, value.to_string()));
        self
    }

    pub fn maybe(&mut self, name: &'static str, value: Option<impl Display>) -> &mut Self {
        self.put(name, value.map(|it| it.to_string()).unwrap_or_default())
    }

    pub fn check(&mut self, name: &'static str, is_checked: bool) -> &mut Self {
        self.maybe(name, is_checked.then_some("on"))
    }

    pub fn state(&self) -> FormState {
        let encoded =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(&self.0).finish();
        FormState::of(Form::parse(encoded.as_bytes()))
    }
}

/// A field's label and the hint below it.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    name: &'a str,
    label: &'a str,
    hint: &'a str,
    input_type: &'a str,
    keyboard: Option<&'a str>,
    is_required: bool,
    is_fixed: bool,
}

pub const fn field<'a>(name: &'a str, label: &'a str) -> Field<'a> {
    Field {
        name,
        label,
        hint: "",
        input_type: "text",
        keyboard: None,
        is_required: false,
        is_fixed: false,
    }
}

impl<'a> Field<'a> {
    pub const fn hint(self, hint: &'a str) -> Self {
        Self { hint, ..self }
    }

    pub const fn of_type(self, input_type: &'a str) -> Self {
        Self { input_type, ..self }
    }

    /// Text with a keyboard for numbers. A browser would round or reformat a `number` input.
    pub const fn number(self) -> Self {
        Self { keyboard: Some("decimal"), ..self }
    }

    pub const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub const fn fixed_if(self, is_fixed: bool) -> Self {
        Self { is_fixed, ..self }
    }
}

impl FormState {
    pub fn of(form: Form) -> Self {
        Self { form, ..Self::default() }
    }

    pub fn refused(form: Form, refusal: Refusal) -> Self {
        Self { form, refusal: Some(in_camel_case(refusal)), marked: Mutex::default() }
    }

    pub fn refusal(&self) -> Option<&Refusal> {
        self.refusal.as_ref()
    }

    pub fn status(&self) -> StatusCode {
        self.refusal().map_or(StatusCode::OK, PageError::status_of)
    }

    pub fn typed(&self, name: &str) -> &str {
        self.form.typed(name)
    }

    fn issues(&self) -> impl Iterator<Item = &Issue> {
        self.refusal().into_iter().flat_map(|refusal| &refusal.issues)
    }

    /// What is wrong at `path`, in the words of the field's label.
    fn complaint(&self, path: &str, label: &str) -> Option<String> {
        let issue = self.issues().find(|issue| issue.path.join(".") == path)?;
        self.marked.lock().push((path.into(), label.into()));
        let text = match issue.message.strip_prefix(path) {
            Some(cause) => format!("{label}{cause}"),
            None => issue.message.clone(),
        };
        let text = SPOKEN.iter().fold(text, |text, (name, words)| text.replace(name, words));
        Some(format!("{}.", words::capitalised(&text)))
    }

    /// `control` gets the value of `aria-invalid`.
    fn labelled(
        &self,
        field: Field<'_>,
        path: &str,
        control: impl FnOnce(Option<&str>) -> Markup,
    ) -> Markup {
        let complaint = self.complaint(path, field.label);
        html! {
            label.field {
                span.label { (field.label) }
                (control(complaint.as_ref().map(|_| "true")))
                @if let Some(complaint) = &complaint { span.complaint { (complaint) } }
                @else if !field.hint.is_empty() { span.hint { (field.hint) } }
            }
        }
    }

    fn input_at(&self, field: Field<'_>, path: &str, value: &str) -> Markup {
        self.labelled(field, path, |invalid| {
            html! {
                input type=(field.input_type) name=(field.name) value=(value) inputmode=[field.keyboard]
                    required[field.is_required] readonly[field.is_fixed] aria-invalid=[invalid] autocomplete="off";
            }
        })
    }

    pub fn input(&self, field: Field<'_>) -> Markup {
        self.input_at(field, field.name, self.typed(field.name))
    }

    /// For text that may have several lines.
    pub fn paragraph(&self, field: Field<'_>) -> Markup {
        let text = self.typed(field.name);
        self.labelled(field, field.name, |invalid| {
            html! { textarea name=(field.name) rows="2" aria-invalid=[invalid] { (text) } }
        })
    }

    /// Each option is a value and its label. A fixed field offers only the value that it has.
    pub fn select(&self, field: Field<'_>, options: &[(String, String)]) -> Markup {
        let chosen = self.typed(field.name);
        self.labelled(field, field.name, |invalid| {
            html! {
                select.fixed[field.is_fixed] name=(field.name) aria-invalid=[invalid] {
                    @for (value, label) in options {
                        @if !field.is_fixed || value == chosen {
                            option value=(value) selected[value == chosen] { (label) }
                        }
                    }
                }
            }
        })
    }

    /// A choice among the words of an enum.
    pub fn choice<W: Word>(&self, field: Field<'_>, label: impl Fn(W) -> &'static str) -> Markup {
        let options = W::ALL.iter().map(|word| (word.as_str().into(), label(*word).into()));
        self.select(field, &options.collect::<Vec<_>>())
    }

    /// Several may share a name, each with its own value.
    pub fn checkbox(&self, name: &str, value: &str, label: &str) -> Markup {
        let is_checked = self.form.all(name).contains(&value);
        html! {
            label.check { input type="checkbox" name=(name) value=(value) checked[is_checked]; span { (label) } }
        }
    }

    /// A list of rows, and a blank one to add. A `hidden` column rides along unseen.
    pub fn rows(&self, list: Field<'_>, columns: &[Field<'_>], add: &str) -> Markup {
        let names: Vec<&str> = columns.iter().map(|column| column.name).collect();
        let mut rows = filled_rows(&self.form, &names);
        rows.push(vec![""; columns.len()]);
        html! {
            fieldset.rows {
                legend { (list.label) }
                @if !list.hint.is_empty() { p.hint { (list.hint) } }
                @if let Some(complaint) = self.complaint(list.name, list.label) { p.complaint { (complaint) } }
                @for (at, row) in rows.iter().enumerate() {
                    div.line {
                        @for (column, value) in columns.iter().zip(row) {
                            @if column.input_type == "hidden" {
                                input type="hidden" name=(column.name) value=(value);
                            } @else {
                                (self.input_at(*column, &column.name.replacen('.', &format!(".{at}."), 1), value))
                            }
                        }
                        button.quiet.small type="button" data-remove-row { "Remove" }
                    }
                }
                button.small type="button" data-add-row { (add) }
            }
        }
    }

    /// Names the fields that are marked, and tells whatever no field has. Render the fields first.
    pub fn summary(&self) -> Markup {
        let Some(refusal) = self.refusal() else { return html! {} };
        let marked = self.marked.lock();
        let is_marked =
            |issue: &Issue| marked.iter().any(|(path, _)| *path == issue.path.join("."));
        if marked.is_empty() || !self.issues().all(is_marked) {
            return notice(Tone::Bad, sentence(refusal));
        }
        let mut labels: Vec<&str> = marked.iter().map(|(_, label)| label.as_str()).collect();
        labels.dedup();
        notice(Tone::Bad, format!("Nothing was changed. Check: {}.", labels.join(", ")))
    }

    /// The whole form around `fields`. `back` is where cancelling leads.
    pub fn form(&self, visit: &Visit, fields: Markup, submit: &str, back: Option<&str>) -> Markup {
        html! {
            form.stack.editor method="post" action=(visit.path) {
                (visit.credentials())
                (self.summary())
                (fields)
                div.row {
                    button.primary { (submit) }
                    @if let Some(path) = back { a.button.quiet href=(path) { "Cancel" } }
                }
            }
        }
    }
}
