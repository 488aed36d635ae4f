//! Names that are one number spelled in two ways, such as `100000` and R's `1e+05`.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::graph::Decimal;
use crate::graph::text::excerpt;

/// How many plain numbers are kept, and how many other spellings.
const MAX_KEPT: usize = 2048;

/// The longest text that may be a number.
const MAX_BYTES: usize = 32;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spellings {
    plain: BTreeSet<u64>,
    least_plain: Option<u64>,
    /// The first other spelling of each number.
    unusual: BTreeMap<u64, String>,
    /// Two unusual spellings of one number.
    twins: Option<[String; 2]>,
    /// The first name like `1e5`. It is a number only if all the other names are.
    bare_exponent: Option<(u64, String)>,
    numbers: u64,
    words: u64,
}

impl Spellings {
    #[inline]
    pub fn see(&mut self, name: Name<'_>) {
        match name {
            Name::Number(number) => {
                self.numbers += 1;
                self.least_plain = Some(self.least_plain.map_or(number, |least| least.min(number)));
                if self.plain.len() < MAX_KEPT {
                    self.plain.insert(number);
                }
            }
            Name::Text(text) => match whole_number(text) {
                Some(number) if is_like_a_hash(text) => {
                    self.bare_exponent.get_or_insert_with(|| (number, text.into()));
                }
                Some(number) => self.see_unusual(number, text),
                None => self.words += 1,
            },
        }
    }

    fn see_unusual(&mut self, number: u64, text: &str) {
        let has_room = self.unusual.len() < MAX_KEPT;
        match self.unusual.get(&number) {
            Some(first) if first != text && self.twins.is_none() => {
                self.twins = Some([first.clone(), text.into()]);
            }
            None if has_room => drop(self.unusual.insert(number, text.into())),
            _ => {}
        }
    }

    /// `saw_every_row` says that a number which was not seen is no vertex.
    pub fn sign(&self, saw_every_row: bool) -> Option<String> {
        let spelled = |(number, text): (&u64, &String)| [text.clone(), number.to_string()];
        let bare = self.bare_exponent.as_ref().filter(|_| self.words == 0);
        let unusual = || self.unusual.iter().chain(bare.map(|(number, text)| (number, text)));
        let seen = unusual().find(|(number, _)| self.plain.contains(number));
        // Among more numbers than are kept, an unusual spelling is sign enough. Ids that are
        // padded with zeros are not unusual, unless some shorter ones are not padded.
        let is_unsure = !saw_every_row || self.plain.len() == MAX_KEPT;
        let is_odd = |text: &str| {
            let is_padded =
                |least: u64| text.starts_with('0') && least.to_string().len() < text.len();
            text.contains(['.', 'e', 'E']) || self.least_plain.is_some_and(is_padded)
        };
        let likely = unusual().find(|(_, text)| is_odd(text));
        let likely = likely.filter(|_| is_unsure && self.numbers > self.words);
        let [first, second] = self.twins.clone().or(seen.or(likely).map(spelled))?;
        Some(format!(
            "{} and {} are one number, but names stay as typed, so they are two vertices: write each id in one way",
            excerpt(&first),
            excerpt(&second)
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

/// Whether a number, such as `12e4`, could as well be hexadecimal.
fn is_like_a_hash(number: &str) -> bool {
    number.contains(char::is_alphabetic) && !number.contains('+')
}
