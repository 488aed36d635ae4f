//! Names that are one number spelled in two ways, such as `100000` and R's `1e+05`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::graph::Decimal;
use crate::graph::text::excerpt;

/// How many plain numbers are kept. There is as much room again for other spellings.
const MAX_KEPT: usize = 2048;

/// The longest text that may be a number.
const MAX_BYTES: usize = 32;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spellings {
    /// The first spelling of each number.
    #[serde(alias = "unusual")]
    first: BTreeMap<u64, String>,
    twins: Option<[String; 2]>,
    numbers: u64,
    words: u64,
}

impl Spellings {
    #[inline]
    pub fn see(&mut self, name: Name<'_>) {
        match name {
            Name::Number(_) if self.first.len() >= MAX_KEPT => self.numbers += 1,
            Name::Number(number) => self.see_number(number, itoa::Buffer::new().format(number)),
            Name::Text(text) => match whole_number(text) {
                Some(number) => self.see_number(number, text),
                None => self.words += 1,
            },
        }
    }

    fn see_number(&mut self, number: u64, text: &str) {
        self.numbers += 1;
        let has_room = self.first.len() < 2 * MAX_KEPT;
        match self.first.get(&number) {
            Some(first) if first != text => self.twins = Some([text.into(), first.clone()]),
            None if has_room => drop(self.first.insert(number, text.into())),
            _ => {}
        }
    }

    /// `saw_every_row` says that a number which was not seen is no vertex.
    pub fn sign(self, saw_every_row: bool) -> Option<String> {
        // Beside words, `12e4` may be hexadecimal.
        let is_sure = |text: &str| {
            self.words == 0 || text.contains('+') || !text.contains(char::is_alphabetic)
        };
        let (plain, unusual): (Vec<_>, Vec<_>) =
            self.first.iter().partition(|it| *it.1 == it.0.to_string());
        // Where a plain twin may have been missed, a point or rare padding is sign enough.
        let may_miss = !plain.is_empty() && (!saw_every_row || self.first.len() >= MAX_KEPT);
        let is_odd = |text: &str| {
            let is_padded = plain.len() > 100 * unusual.len() && text.len() > plain[0].1.len();
            is_sure(text) && (is_padded || text.contains(['.', 'e', 'E']))
        };
        let odd = unusual.iter().find(|it| may_miss && self.numbers > self.words && is_odd(it.1));
        let twins = self.twins.filter(|twins| twins.iter().all(|text| is_sure(text)));
        let twins = twins.or(odd.map(|&(number, text)| [text.clone(), number.to_string()]))?;
        let [first, second] = twins.each_ref().map(|text| excerpt(text));
        Some(format!(
            "{first} and {second} are one number, but names stay as typed, so they are two vertices: write each id in one way"
        ))
    }
}

/// The value of `007`, `+7`, `7.0` or `1e+05`. Sections such as `7.10` have none.
#[inline]
fn whole_number(text: &str) -> Option<u64> {
    if text.len() > MAX_BYTES || !text.starts_with(|it: char| it.is_ascii_digit() || it == '+') {
        return None;
    }
    let value = Decimal::parse(text).ok().filter(|value| !value.rounded)?;
    value.digits.checked_mul(10u64.checked_pow(value.exponent.try_into().ok()?)?)
}
