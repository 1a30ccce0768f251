//! Reading what callers send: leniently where the meaning is plain, and naming every bad field.
//!
//! A body or a query is parsed into a JSON tree whose numbers keep their digits, and then read
//! into a type that [`input!`](crate::input) declared.

mod amounts;
mod parse;
mod text;

use std::fmt::{Display, Write};

use serde_json::{Map, Value};

pub(crate) use amounts::ComputedDollars;
pub use amounts::{Count, CurrencyCode, Dollars, Seconds, SignedDollars};
pub use parse::{parse_form, parse_json, parse_parts, require_storable};
pub(crate) use text::label_text;
pub use text::{Email, Key, Labels, Metadata, Moment, Name, Phone, WebUrl, is_label_key};

use crate::domain::doubt::Doubt;
use crate::domain::refusal::{Issues, Refusal};
use crate::domain::word::Word;
use crate::limits::MAX_LIST_ITEMS;

/// Of one body, query or item of a batch. More would fit in no response.
pub(crate) const MAX_DOUBTS: usize = 100;

pub trait Input: Sized {
    /// Forms, and records that are sent back as they were read, say "none" with an empty string.
    const BLANK_IS_NULL: bool = false;

    /// `None` after telling `reader` what is wrong.
    fn read(value: &Value, reader: &mut Reader) -> Option<Self>;

    /// What an absent field means, unless it is required.
    fn absent() -> Option<Self> {
        None
    }
}

/// An input that is an object with declared fields. Two of them can share one object.
#[doc(hidden)]
pub trait Fields: Sized {
    fn knows(name: &str) -> bool;

    /// Reads its own fields, and says nothing of any others.
    fn read_fields(fields: &Map<String, Value>, reader: &mut Reader) -> Option<Self>;

    /// Reads an object that is this input's alone.
    fn read_object(value: &Value, reader: &mut Reader) -> Option<Self> {
        let fields = reader.object(value)?;
        reader.ignore_unknown(fields, Self::knows);
        Self::read_fields(fields, reader)
    }
}

pub fn read<T: Input>(value: &Value) -> Result<T, Refusal> {
    read_with_doubts(value).map(|(input, _)| input)
}

pub(crate) fn read_with_doubts<T: Input>(value: &Value) -> Result<(T, Vec<Doubt>), Refusal> {
    let mut reader = Reader::default();
    match T::read(value, &mut reader) {
        Some(input) => Ok((input, reader.doubts)),
        None => Err(reader.issues.into_refusal()),
    }
}

/// An item of a batch, with the doubts that are about it alone. Their paths start inside it.
pub(crate) struct Item<T>(pub T, pub Vec<Doubt>);

impl<T: Input> Input for Item<T> {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        match read_with_doubts(value) {
            Ok((input, doubts)) => Some(Self(input, doubts)),
            // Read again, so that each bad field is named from the top of the body.
            Err(_) => T::read(value, reader).and(None),
        }
    }
}

/// Where in the input reading has got to, and what it has found wrong or doubtful.
#[derive(Default)]
pub struct Reader {
    path: String,
    issues: Issues,
    doubts: Vec<Doubt>,
}

impl Reader {
    /// `cause` reads on from the field's name: `"must be above 0"`.
    pub fn refuse<T>(&mut self, cause: impl Display) -> Option<T> {
        self.issues.add(&self.path, cause);
        None
    }

    /// `doubt` is about a field of the object that is being read.
    pub(crate) fn doubt(&mut self, doubt: Doubt) {
        if self.doubts.len() < MAX_DOUBTS {
            self.doubts.push(doubt.under(&self.path));
        }
    }

    pub(crate) fn object<'a>(&mut self, value: &'a Value) -> Option<&'a Map<String, Value>> {
        value.as_object().or_else(|| self.refuse("must be a JSON object"))
    }

    pub(crate) fn ignore_unknown(
        &mut self,
        fields: &Map<String, Value>,
        knows: impl Fn(&str) -> bool,
    ) {
        for key in fields.keys().filter(|key| !knows(key)).take(MAX_DOUBTS) {
            self.doubt(Doubt::unknown_field(key));
        }
    }

    /// Reads one step further in.
    pub fn within<T>(&mut self, step: impl Display, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.path.len();
        let _ = write!(self.path, "{}{step}", if outer == 0 { "" } else { "." });
        let result = read(self);
        self.path.truncate(outer);
        result
    }

    pub fn field<T: Input>(&mut self, fields: &Map<String, Value>, name: &str) -> Option<T> {
        match fields.get(name) {
            None => T::absent().or_else(|| self.within(name, |it| it.refuse("is required"))),
            Some(Value::Null) if T::absent().is_none() => {
                self.within(name, |it| it.refuse("is required"))
            }
            Some(value) => self.within(name, |it| T::read(value, it)),
        }
    }

    pub fn items<T: Input>(&mut self, value: &Value, max: usize) -> Option<Vec<T>> {
        let Value::Array(items) = value else { return self.refuse("must be an array") };
        if items.len() > max {
            return self.refuse(format_args!("must have {max} items at most"));
        }
        let read = |(at, item)| self.within(at, |it| T::read(item, it));
        let items: Vec<Option<T>> = items.iter().enumerate().map(read).collect();
        items.into_iter().collect()
    }
}

/// Declares a body or a query. An `Option` may be absent or `null`, and an `Option<Option<_>>` tells
/// the two apart. After `camel:`, fields are read in camelCase.
///
/// Unknown fields are ignored, and make the call doubtful. Those listed after `unused` do not: a
/// vendor's SDK sends them by itself, and they change nothing.
#[macro_export]
macro_rules! input {
    (camel: $($declaration:tt)*) => {
        $crate::input!(@with $crate::api::input::camel_case; $($declaration)*);
    };
    (@with $spell:path; $(#[$($meta:tt)*])* $vis:vis struct $name:ident {
        $($(#[$($field_meta:tt)*])* $field:ident: $type:ty),* $(,)?
    } $(unused [$($unused:literal),*])?) => {
        $(#[$($meta)*])*
        $vis struct $name {
            $($(#[$($field_meta)*])* $vis $field: $type),*
        }

        const _: () = {
            static NAMES: std::sync::LazyLock<Vec<String>> = std::sync::LazyLock::new(|| {
                vec![$($spell(stringify!($field)),)* $($($unused.into()),*)?]
            });

            impl $crate::api::input::Fields for $name {
                fn knows(name: &str) -> bool {
                    NAMES.iter().any(|known| known == name)
                }

                fn read_fields(
                    fields: &serde_json::Map<String, serde_json::Value>,
                    reader: &mut $crate::api::input::Reader,
                ) -> Option<Self> {
                    let mut names = NAMES.iter();
                    $(let $field = reader.field(fields, names.next()?);)*
                    Some(Self { $($field: $field?),* })
                }
            }
        };

        impl $crate::api::input::Input for $name {
            fn read(value: &serde_json::Value, reader: &mut $crate::api::input::Reader) -> Option<Self> {
                $crate::api::input::Fields::read_object(value, reader)
            }
        }
    };
    ($($declaration:tt)*) => {
        $crate::input!(@with $crate::api::input::snake_case; $($declaration)*);
    };
}

pub fn snake_case(field: &str) -> String {
    field.trim_start_matches("r#").to_owned()
}

pub fn camel_case(field: &str) -> String {
    heck::AsLowerCamelCase(snake_case(field)).to_string()
}

/// Declares a single value with its check: a function from JSON to the value, or to a cause.
#[macro_export]
macro_rules! scalar {
    ($(#[$($meta:tt)*])* $vis:vis struct $name:ident($inner:ty) $(blank $blank:literal)? = $check:expr) => {
        #[derive(Debug, Clone, PartialEq, utoipa::ToSchema)]
        $(#[$($meta)*])*
        $vis struct $name(pub $inner);

        impl $crate::api::input::Input for $name {
            $(const BLANK_IS_NULL: bool = $blank;)?

            fn read(value: &serde_json::Value, reader: &mut $crate::api::input::Reader) -> Option<Self> {
                let check: fn(&serde_json::Value) -> Result<$inner, String> = $check;
                check(value).map_or_else(|cause| reader.refuse(cause), |inner| Some(Self(inner)))
            }
        }

        impl std::ops::Deref for $name {
            type Target = $inner;

            fn deref(&self) -> &$inner {
                &self.0
            }
        }
    };
}

impl<T: Input> Input for Option<T> {
    const BLANK_IS_NULL: bool = T::BLANK_IS_NULL;

    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let blank = T::BLANK_IS_NULL && value.as_str().is_some_and(|text| text.trim().is_empty());
        if value.is_null() || blank { Some(T::absent()) } else { T::read(value, reader).map(Some) }
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Input> Input for Vec<T> {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        reader.items(value, MAX_LIST_ITEMS)
    }
}

impl<T: Word> Input for T {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let word = value.as_str().unwrap_or_default().trim();
        T::ALL.iter().copied().find(|known| known.as_str().eq_ignore_ascii_case(word)).or_else(
            || {
                let words: Vec<&str> = T::ALL.iter().map(|known| known.as_str()).collect();
                reader.refuse(format_args!("must be one of {}", words.join(", ")))
            },
        )
    }
}

impl Input for bool {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let spelled = || value.as_str()?.trim().to_ascii_lowercase().parse().ok();
        value.as_bool().or_else(spelled).or_else(|| reader.refuse("must be true or false"))
    }
}

impl Input for Value {
    fn read(value: &Value, _: &mut Reader) -> Option<Self> {
        Some(value.clone())
    }
}

/// A field that has two spellings, of which a caller may send either or both.
pub fn either<T: PartialEq>(
    current: Option<T>,
    legacy: Option<T>,
    names: [&str; 2],
) -> Result<Option<T>, Refusal> {
    match (current, legacy) {
        (Some(current), Some(legacy)) if current != legacy => Err(Refusal::invalid(
            names[0],
            format!("and {} are one field, and must not differ", names[1]),
        )),
        (current, legacy) => Ok(current.or(legacy)),
    }
}
