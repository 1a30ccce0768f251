//! What every page is made of: the frame, the stylesheet, wording, forms and charts.
//!
//! maud escapes all that it is given, and nothing here uses `PreEscaped`. The content security
//! policy allows no inline script and no `style` attribute, so looks come from classes alone.

mod assets;
pub mod chart;
mod error;
mod form;
pub(crate) mod numbers;
mod page;
pub mod parts;
pub mod words;

pub use assets::{ASSETS, Asset, asset_routes};
pub use error::{PageError, PageResult, refusal_of};
pub use form::{Form, sentence};
pub use numbers::parse_amount;
pub use page::{Page, origin_of, see_other};
