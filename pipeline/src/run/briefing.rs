//! What all the tasks of a wave must know. It grows with the build's files, so it is written once
//! to the work directory, and each order only names it.

use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::budget::Budget;
use crate::request::{Options, Tuning};
use crate::store::state::State;

#[derive(Serialize, Deserialize)]
pub(crate) struct Briefing {
    pub state: State,
    pub options: Options,
    pub budget: Budget,
    pub tuning: Tuning,
}

impl Briefing {
    pub fn write(&self, files: &RunFiles) -> Result<Run> {
        files.store("briefing", &serde_json::to_vec(self).expect("a briefing is plain data"))
    }

    pub fn read(files: &RunFiles, run: &Run) -> Result<Self> {
        let mut text = Vec::new();
        files.load(run, |piece| text.extend_from_slice(piece))?;
        serde_json::from_slice(&text)
            .map_err(|cause| Error::Refused(format!("it runs another build of hopdb ({cause})")))
    }
}
