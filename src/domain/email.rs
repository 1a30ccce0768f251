//! What is taken for an e-mail address.

pub const MAX_LENGTH: usize = 254;

/// Refuses what comes along when an address is pasted: `mailto:`, quotes, brackets, the sentence's
/// punctuation, and characters that cannot be seen. Any script is allowed.
pub fn is_address(text: &str) -> bool {
    let Some((name, host)) = text.split_once('@') else { return false };
    let is_label = |label: &str| {
        let fits = |it: char| !it.is_ascii_punctuation() || "-_".contains(it);
        !label.is_empty() && label.chars().all(fits)
    };
    text.chars().count() <= MAX_LENGTH
        && !text.contains(is_never_in_one)
        && !name.is_empty()
        && host.contains('.')
        && host.split('.').all(is_label)
}

fn is_never_in_one(it: char) -> bool {
    let is_unseen = matches!(it, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}');
    is_unseen || it.is_whitespace() || it.is_control() || "<>()[],;:\\\"“”‘’".contains(it)
}

#[doc(hidden)]
pub use self::MAX_LENGTH as LONGEST;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_taken_and_what_was_pasted_with_one_is_not() {
        for good in [
            "pat+bills@mail.my-shop.example",
            "o'brien@example.ie",
            "zoë@bücher.example",
            "संपर्क@डाटामेल.भारत",
        ] {
            assert!(is_address(good), "{good}");
        }
        for bad in [
            "mailto:pat@example.com",
            "pat@example.com\u{200b}",
            "\u{202a}pat@example.com",
            "'pat@example.com'",
            "“pat@example.com”",
            "(pat@example.com)",
            "Pat <pat@example.com>",
            "pat@example.com!",
            "pat@example.com.",
            "pat@example",
            "pat@@example.com",
            "@example.com",
        ] {
            assert!(!is_address(bad), "{bad}");
        }
    }
}
