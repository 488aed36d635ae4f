//! Ids that are whole numbers, but not all written in one way, such as R's `1e+05` beside `99999`.

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::graph::Decimal;
use crate::graph::sample::is_integer;
use crate::graph::text::excerpt;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spellings {
    least_plain: Option<u64>,
    /// The first name like `007`.
    padded: Option<String>,
    /// The first name like `7.0`, `+7` or `1e+05`.
    marked: Option<String>,
    numbers: u64,
    /// The names that are no numbers, or may be telephone numbers.
    words: u64,
}

impl Spellings {
    #[inline]
    pub fn see(&mut self, name: Name<'_>) {
        match name {
            Name::Number(number) => {
                self.numbers += 1;
                self.least_plain = Some(self.least_plain.map_or(number, |least| least.min(number)));
            }
            Name::Text(text) if whole_number(text).is_some() => {
                self.words += u64::from(text.starts_with('+'));
                let first = if is_integer(text) { &mut self.padded } else { &mut self.marked };
                first.get_or_insert_with(|| text.into());
            }
            Name::Text(text) => self.words += u64::from(!is_integer(text)),
        }
    }

    pub fn sign(self) -> Option<String> {
        let least = self.least_plain.filter(|_| self.numbers > self.words)?;
        // Padding is one way to write them, unless a shorter id lacks it.
        let odd = self.marked.or(self.padded.filter(|it| it.len() > least.to_string().len()))?;
        let (value, odd) = (whole_number(&odd)?, excerpt(&odd));
        Some(format!(
            "{odd} and {value} are one number, but names stay as typed, so they would be two vertices: write each id in one way"
        ))
    }
}

/// The value of `007`, `+7`, `7.0` or `1e+05`. Sections such as `7.10` have none.
#[inline]
fn whole_number(text: &str) -> Option<u64> {
    if !text.starts_with(|it: char| it.is_ascii_digit() || it == '+') {
        return None;
    }
    let value = Decimal::parse(text).ok().filter(|value| !value.rounded)?;
    value.digits.checked_mul(10u64.checked_pow(value.exponent.try_into().ok()?)?)
}
