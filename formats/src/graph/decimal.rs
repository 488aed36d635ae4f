//! Edge lengths, exactly as typed.

use std::fmt::LowerExp;
use std::io::Write;

/// The number `digits * 10^exponent`. `digits` ends in no zero, and zero has the exponent 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    /// The significant digits: 19 at most.
    pub digits: u64,
    /// The power of ten, within [`Decimal::MAX_EXPONENT`] of zero.
    pub exponent: i32,
    /// Whether the text had more than 19 significant digits, and was rounded half up.
    pub rounded: bool,
}

/// Why a weight is no [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotALength {
    /// Positive infinity, which stands for no edge.
    #[error("is infinite")]
    Infinite,
    /// Below zero.
    #[error("is negative, and a length cannot be")]
    Negative,
    /// NaN, or no number at all.
    #[error("is not a number")]
    NotANumber,
    /// A power of ten past [`Decimal::MAX_EXPONENT`].
    #[error("is out of range")]
    OutOfRange,
}

impl Decimal {
    /// The length of a hop.
    pub const ONE: Decimal = Decimal { digits: 1, exponent: 0, rounded: false };

    /// The largest power of ten, up or down. Every `f64` is inside it.
    pub const MAX_EXPONENT: i32 = 400;

    /// Reads `12`, `0.25`, `.5`, `+3` or `1e-8`.
    pub fn parse(text: &str) -> Result<Self, NotALength> {
        Self::parse_with_point(text.as_bytes(), b'.')
    }

    /// A whole number.
    #[inline]
    pub fn from_u64(value: u64) -> Self {
        if value < 10u64.pow(19) {
            Self::normal(value, 0, false)
        } else {
            Self::normal(value / 10 + u64::from(value % 10 >= 5), 1, !value.is_multiple_of(10))
        }
    }

    /// The power of ten of its first digit, unless it is zero.
    #[inline]
    pub(super) fn magnitude(self) -> Option<i32> {
        Some(self.exponent + self.digits.checked_ilog10()? as i32)
    }

    /// The shortest decimal that reads back as `value`, which is an `f32` or an `f64`.
    pub fn from_float(value: impl LowerExp) -> Result<Self, NotALength> {
        let mut text = std::io::Cursor::new([0; 32]);
        write!(text, "{value:e}").map_err(|_| NotALength::NotANumber)?;
        Self::parse_with_point(&text.get_ref()[..text.position() as usize], b'.')
    }

    #[inline]
    fn normal(mut digits: u64, mut exponent: i32, rounded: bool) -> Self {
        if digits == 0 {
            return Decimal { digits, exponent: 0, rounded };
        }
        while digits.is_multiple_of(10) {
            digits /= 10;
            exponent += 1;
        }
        Decimal { digits, exponent, rounded }
    }

    /// As [`Decimal::parse`], with `point` as the decimal mark.
    pub(super) fn parse_with_point(text: &[u8], point: u8) -> Result<Self, NotALength> {
        let (negative, text) = split_sign(text);
        let mut digits = 0u64;
        let mut exponent = 0i64;
        let mut any_digit = false;
        let mut past_point = false;
        let mut rounded = false;
        let mut first_dropped = None;
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    any_digit = true;
                    if digits < 10u64.pow(18) {
                        digits = digits * 10 + u64::from(byte - b'0');
                        exponent -= i64::from(past_point);
                    } else {
                        first_dropped.get_or_insert(byte);
                        rounded |= byte != b'0';
                        exponent += i64::from(!past_point);
                    }
                }
                // Fortran, and so some Matrix Market files, write `1.5D+02`.
                b'e' | b'E' | b'd' | b'D' if any_digit => {
                    exponent += parse_exponent(&text[at + 1..]).ok_or(NotALength::NotANumber)?;
                    break;
                }
                _ if byte == point && !past_point => past_point = true,
                _ if is_infinity(text) && negative => return Err(NotALength::Negative),
                _ if is_infinity(text) => return Err(NotALength::Infinite),
                _ => return Err(NotALength::NotANumber),
            }
        }
        if !any_digit {
            return Err(NotALength::NotANumber);
        }
        if negative && digits != 0 {
            return Err(NotALength::Negative);
        }
        digits += u64::from(first_dropped >= Some(b'5'));
        let length = Self::normal(digits, exponent.clamp(-1 << 30, 1 << 30) as i32, rounded);
        if length.exponent.abs() > Self::MAX_EXPONENT {
            return Err(NotALength::OutOfRange);
        }
        Ok(length)
    }
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        // The minus sign of word processors.
        [0xE2, 0x88, 0x92, rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn parse_exponent(text: &[u8]) -> Option<i64> {
    let (negative, digits) = split_sign(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let size =
        digits.iter().fold(0, |size, digit| (size * 10 + i64::from(digit - b'0')).min(1 << 40));
    Some(if negative { -size } else { size })
}

fn is_infinity(text: &[u8]) -> bool {
    ["inf", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(length: Result<Decimal, NotALength>) -> (u64, i32, bool) {
        let length = length.unwrap();
        (length.digits, length.exponent, length.rounded)
    }

    #[test]
    fn lengths_are_held_as_typed() {
        for (text, digits, exponent) in [
            ("0", 0, 0),
            ("-0.00", 0, 0),
            ("0e999999999999999999999", 0, 0),
            ("1200", 12, 2),
            ("+0.250", 25, -2),
            (".5", 5, -1),
            ("5.", 5, 0),
            ("1.6E-8", 16, -9),
            ("1.5D+02", 15, 1),
            ("9999999999999999999", 9_999_999_999_999_999_999, 0),
            ("1000000000000000000000000", 1, 24),
            ("0.0000000000000000000000001", 1, -25),
        ] {
            assert_eq!(parts(Decimal::parse(text)), (digits, exponent, false), "{text}");
        }
    }

    #[test]
    fn a_twentieth_digit_is_rounded_and_flagged() {
        assert_eq!(parts(Decimal::parse("99999999999999999995")), (1, 20, true));
        assert_eq!(parts(Decimal::parse("1.00000000000000000049")), (1, 0, true));
        assert_eq!(Ok(Decimal::from_u64(u64::MAX)), Decimal::parse("18446744073709551615"));
    }

    #[test]
    fn other_texts_say_why_they_are_no_length() {
        for text in ["", ".", "NaN", "1e", "e5", "1.2.3", "1,5", "0x10", "1 2", "--1"] {
            assert_eq!(Decimal::parse(text), Err(NotALength::NotANumber), "{text}");
        }
        for text in ["-1", "-inf", "−2"] {
            assert_eq!(Decimal::parse(text), Err(NotALength::Negative), "{text}");
        }
        assert_eq!(Decimal::parse("Infinity"), Err(NotALength::Infinite));
        assert_eq!(Decimal::parse("1e99999999999999999999"), Err(NotALength::OutOfRange));
    }

    #[test]
    fn floats_take_their_shortest_spelling() {
        assert_eq!(parts(Decimal::from_float(0.1f32)), (1, -1, false));
        assert_eq!(parts(Decimal::from_float(0.1 + 0.2)), (30_000_000_000_000_004, -17, false));
        assert_eq!(parts(Decimal::from_float(5e-324)), (5, -324, false));
        assert_eq!(Decimal::from_float(f64::MIN), Err(NotALength::Negative));
        assert_eq!(Decimal::from_float(f64::NAN), Err(NotALength::NotANumber));
        assert_eq!(Decimal::from_float(f32::INFINITY), Err(NotALength::Infinite));
    }
}
