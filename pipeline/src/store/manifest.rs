//! The manifest: the one file that says what a work directory holds.
//!
//! It is JSON, replaced atomically after each task, and at each checkpoint within one:
//!
//! ```text
//! {"format":5,"checksum":"<xxh3 of the build's text, in hexadecimal>","build":{...}}
//! ```

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use hopdb_formats::{Error, Result};
use hopdb_stages::Checkpoint;
use hopdb_stages::prepare::rank::RankBy;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_64;

use crate::budget::Budget;
use crate::report::progress::share_done;
use crate::report::record::{Cost, Origin, Record};
use crate::request::{Options, Rebuild, Strategy};
use crate::stage::Stage;
use crate::store::inputs::{Inputs, Likeness};
use crate::store::live_runs::HasRuns;
use crate::store::migrate::migrate;
use crate::store::state::State;
use crate::store::wave::{Task, Wave};

/// The version of the work directory's format: this file, and the runs that it names.
///
/// In format 1, a task that grows or sweeps has one range of owners in place of a list. Formats 1
/// to 3 go through [`migrate`]. Format 4 lacks only the fields of partial and updatable indexes,
/// which its readers would ignore.
pub(crate) const FORMAT: u32 = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// Part of the name of every file that the build makes.
    pub id: String,
    /// Whether the build made its work directory, and so may remove it.
    pub made_directory: bool,
    pub inputs: Inputs,
    #[serde(with = "hopdb_formats::os_path")]
    pub output: PathBuf,
    #[serde(default)]
    pub rebuild: Option<Rebuild>,
    pub options: Options,
    /// Whether the build was begun by a release whose default ranking was `product`.
    pub defaults_to_product: bool,
    pub budget: Budget,
    /// The error that stopped the build, if one did.
    pub failure: Option<String>,
    pub state: State,
    pub wave: Wave,
    /// How far the wave's first task is, if it has taken a checkpoint.
    pub begun: Option<BegunTask>,
    pub record: Record,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BegunTask {
    pub checkpoint: Checkpoint,
    /// What it has cost up to there.
    pub cost: Cost,
    /// The share of it that was done there.
    #[serde(default)]
    pub share: f32,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: u32,
    checksum: String,
    #[serde(borrow)]
    build: &'a RawValue,
}

impl Manifest {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let unwritable = |cause| Error::Refused(format!("cannot record the build: {cause}"));
        let build = &serde_json::value::to_raw_value(self).map_err(unwritable)?;
        serde_json::to_vec(&Envelope { format: FORMAT, checksum: checksum(build), build })
            .map_err(unwritable)
    }

    pub fn from_bytes(bytes: &[u8], path: &Path) -> Result<Self> {
        let damaged = |problem: String| {
            Error::damaged(path, format!("{problem}; `restart=true` starts the build again"))
        };
        let envelope: Envelope<'_> = serde_json::from_slice(bytes)
            .map_err(|cause| damaged(cause.to_string()).caused_by(cause))?;
        if !(1..=FORMAT).contains(&envelope.format) {
            let problem = format!(
                "it has format {}, which needs a later hopdb; `restart=true` discards it",
                envelope.format
            );
            return Err(Error::input(path, None, problem));
        }
        if envelope.checksum != checksum(envelope.build) {
            return Err(damaged("it fails its checksum".into()));
        }
        let build = envelope.build.get();
        let manifest = if envelope.format >= 4 {
            serde_json::from_str(build)
        } else {
            Self::from_old_text(envelope.format, build)
        };
        manifest.map_err(|cause| damaged(cause.to_string()).caused_by(cause))
    }

    fn from_old_text(format: u32, build: &str) -> serde_json::Result<Self> {
        let mut fields = serde_json::from_str(build)?;
        migrate(format, &mut fields)?;
        serde_json::from_value(fields.into())
    }

    /// The files of the work directory that it needs.
    pub fn files(&self) -> BTreeSet<String> {
        let mut files = self.state.files();
        files.extend(self.unfinished_files());
        files
    }

    /// The files of the checkpoint, which its task may still append to.
    pub fn unfinished_files(&self) -> BTreeSet<String> {
        self.begun.as_ref().map(|begun| begun.checkpoint.files.clone()).unwrap_or_default()
    }

    pub fn has_progress(&self) -> bool {
        self.record.tasks_done > 0 || self.begun.is_some()
    }

    /// Decides whether a resumed build may use its checkpoint, given the `options` and `inputs` that
    /// it has now. There are no `inputs` if they cannot be looked at.
    pub fn drop_checkpoint_unless_it_fits(&mut self, options: &Options, inputs: Option<&Inputs>) {
        let then = &self.inputs;
        let stage_has_same_input = match self.wave.stage {
            Stage::Read => inputs.is_none_or(|now| matches!(now.compare(then), Likeness::Same)),
            // A rank file from a pipe has no hash, so nothing tells whether it is the same list.
            Stage::Rank => !matches!(options.rank, RankBy::File(_)) || then.rank_file.is_some(),
            _ => true,
        };
        // A checkpoint may depend even on the options that leave the index as it is.
        let fits = *options == self.options
            && inputs.is_none_or(|now| now.rank_file == then.rank_file)
            && stage_has_same_input;
        self.begun.take_if(|_| !fits);
    }

    /// Takes a finished task off the wave, with its checkpoint.
    pub fn finish_task(&mut self, task: &Task) {
        if let Some(position) = self.wave.pending.iter().position(|pending| pending == task) {
            self.wave.pending.remove(position);
        }
        self.begun = None;
    }

    /// Has the wave planned anew, because the state that it was planned from is gone.
    pub fn abandon_wave(&mut self) {
        self.wave.pending.clear();
        self.begun = None;
    }

    /// Whether the draft of the index has progress in it.
    pub fn needs_draft(&self) -> bool {
        self.begun.is_some() && self.wave.stage == Stage::Assemble
    }

    /// The share of the wave that is done, given that of the running task. A resumed task starts from
    /// nothing, and is back at its checkpoint in no time.
    pub fn wave_share(&self, of_task: f32) -> f32 {
        let of_task = self.begun.as_ref().map_or(of_task, |begun| of_task.max(begun.share));
        let finished = (self.wave.planned - self.wave.pending.len()) as f32;
        ((finished + of_task) / self.wave.planned.max(1) as f32).min(1.0)
    }

    /// The share of the whole build that is done, given that of the wave.
    pub fn share_done(&self, of_wave: f32) -> Option<f32> {
        share_done(&self.record, self.wave.stage, of_wave)
    }

    /// What its index is made of. Nothing tells that of a rebuild, or of a rank file from a pipe.
    pub fn origin(&self) -> Option<Origin> {
        let mut options =
            Options { strategy: Strategy::default(), switch_after: None, ..self.options.clone() };
        if let RankBy::File(path) = &mut options.rank {
            *path = format!("{:x}", self.inputs.rank_file?).into();
        }
        let options = xxh3_64(&serde_json::to_vec(&options).ok()?);
        let files = xxh3_64(&serde_json::to_vec(&self.inputs.files).ok()?);
        let files = self.inputs.can_be_reread().then_some(files);
        self.rebuild.is_none().then_some(Origin { options, files, rows: self.inputs.digest })
    }

    /// The iteration under way, or else the last.
    pub fn iteration_shown(&self) -> u32 {
        let is_under_way = matches!(self.wave.stage, Stage::EmitEdges | Stage::Link | Stage::Grow);
        self.state.iteration() + u32::from(is_under_way)
    }
}

fn checksum(build: &RawValue) -> String {
    format!("{:016x}", xxh3_64(build.get().as_bytes()))
}

/// Reads `bytes` as a manifest and gives its finished tasks: the way in for fuzzing.
pub fn parse(bytes: &[u8]) -> Result<u64> {
    Manifest::from_bytes(bytes, Path::new("manifest")).map(|manifest| manifest.record.tasks_done)
}
