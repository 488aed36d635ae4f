//! The names that `--missing inf` has let through, so that a wrong list does not pass in silence.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use hopdb::Index;

use super::rows::{place, warning};

/// Several threads may add to it.
#[derive(Default)]
pub struct UnknownNames(Mutex<Option<UnknownTally>>);

struct UnknownTally {
    count: u64,
    first_line: u64,
    first_name: String,
}

impl UnknownNames {
    pub fn add(&self, line: u64, name: &str) {
        let mut tally = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match &mut *tally {
            Some(tally) if tally.first_line <= line => tally.count += 1,
            earlier => {
                let count = earlier.as_ref().map_or(0, |tally| tally.count) + 1;
                *earlier = Some(UnknownTally { count, first_line: line, first_name: name.into() });
            }
        }
    }

    /// Warns of them, if there were any in `file`.
    pub fn report(&self, index: &Index, file: &Path) {
        let tally = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(UnknownTally { count, first_line, first_name }) = tally else { return };
        let hint = other_spelling(index, &first_name);
        let names = if count == 1 { "name" } else { "names" };
        warning(&format!(
            "{}: {first_name:?} is no vertex{hint}; {count} unknown {names} in all, taken as unreachable",
            place(file, first_line)
        ));
    }
}

/// Words that point to a vertex which may be meant by the unknown `name`, if there is one.
pub fn other_spelling(index: &Index, name: &str) -> String {
    let mut spellings = vec![name.to_lowercase(), name.to_uppercase(), format!("left:{name}")];
    if let Ok(number) = name.parse::<f64>() {
        spellings.extend([number.to_string(), format!("{number:?}")]);
        // As C's `%e` writes it: in NumPy's `savetxt`, by default, and in R.
        for text in [format!("{number:.18e}"), format!("{number:.6e}"), format!("{number:e}")] {
            let parts = text.split_once('e').and_then(|it| Some((it.0, it.1.parse::<i32>().ok()?)));
            spellings.extend(parts.map(|(digits, exponent)| format!("{digits}e{exponent:+03}")));
        }
    }
    let near = spellings.into_iter().find(|name| index.vertex(name).is_ok());
    near.map_or(String::new(), |near| format!(", though {near:?} is one"))
}
