//! Vertex names.

use std::fmt;

/// A vertex's name as the user typed it. Each text has exactly one `Name`.
///
/// The derived order, numbers by value and then texts by their bytes, is the dictionary order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Name<'a> {
    /// Decimal digits with no leading zero, up to [`Name::MAX_NUMBER`].
    Number(u64),
    /// Any other text, `007` and `-1` among them.
    Text(&'a str),
}

impl<'a> Name<'a> {
    /// The largest name that is held as a number.
    pub const MAX_NUMBER: u64 = i64::MAX as u64;

    /// The longest name, in bytes of UTF-8.
    pub const MAX_BYTES: usize = 16 * 1024;

    /// The name that `text` spells.
    #[inline]
    pub fn parse(text: &'a str) -> Self {
        let plain = matches!(text.as_bytes(), [b'0'] | [b'1'..=b'9', ..]);
        match text.parse() {
            Ok(number) if plain && number <= Self::MAX_NUMBER => Name::Number(number),
            _ => Name::Text(text),
        }
    }

    /// Its text for a summary: cut short if it is very long.
    pub fn abridged(self) -> String {
        let mut text = self.to_string();
        if let Some((end, _)) = text.char_indices().nth(200) {
            text.replace_range(end.., "...");
        }
        text
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Name::Number(number) => number.fmt(f),
            Name::Text(text) => text.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_plain_spelling_of_a_number_is_a_number() {
        assert_eq!(Name::parse("0"), Name::Number(0));
        assert_eq!(Name::parse("9223372036854775807"), Name::Number(Name::MAX_NUMBER));
        for text in ["007", "+7", "-7", "7.0", "", "9223372036854775808", "7 "] {
            assert_eq!(Name::parse(text), Name::Text(text));
        }
    }
}
