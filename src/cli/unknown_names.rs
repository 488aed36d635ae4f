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
        let whole_number = first_name.parse::<f64>().ok().map(|number| number.to_string());
        let mut spellings = whole_number.into_iter().chain([
            first_name.to_lowercase(),
            first_name.to_uppercase(),
            format!("left:{first_name}"),
        ]);
        let near = spellings.find(|name| index.vertex(name).is_ok());
        let hint = near.map_or(String::new(), |near| format!(", though {near:?} is"));
        let names = if count == 1 { "name" } else { "names" };
        warning(&format!(
            "{}: {first_name:?} is no vertex{hint}; {count} unknown {names} in all, taken as unreachable",
            place(file, first_line)
        ));
    }
}
