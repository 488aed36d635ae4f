//! What a read has understood, assumed and skipped so far.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files::Partition;
use super::text::excerpt;
use super::{ReadOptions, ReadReport};
use crate::{Error, Result};

/// How many skipped rows the report shows.
const BAD_ROWS_SHOWN: u64 = 5;

/// What the names on the two sides of a bipartite graph begin with.
pub const SIDES: [&str; 2] = ["left:", "right:"];

/// Where in the current file something is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Location {
    File,
    Line(u64),
    #[cfg(feature = "parquet")]
    Row(u64),
}

/// The report in the making, and the file that messages name.
#[derive(Clone)]
pub struct Findings<'a> {
    pub options: &'a ReadOptions,
    pub report: ReadReport,
    pub so_far: SoFar,
    pub path: PathBuf,
    /// The row that is being read.
    pub place: Location,
    /// The partitions that the file lies in.
    pub partitions: Vec<Partition>,
    /// What says that a row is directed or not.
    pub typed_by: &'static str,
}

/// What the files have shown, beside the report.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SoFar {
    /// What the first part with a header calls its source and target.
    pub first_end_names: Option<[String; 2]>,
    noticed: Vec<String>,
    warned: Vec<String>,
    declared: Option<(bool, String)>,
    /// The rows that say they are undirected, and directed.
    pub typed_rows: [u64; 2],
    /// Whether they say so by yes or no.
    #[serde(default)]
    pub is_typed_yes_or_no: bool,
    pub is_bipartite: bool,
}

/// What a checkpoint holds of the [`Findings`]. The rest comes with the file that is read.
#[derive(Serialize, Deserialize)]
pub struct SavedFindings {
    report: ReadReport,
    #[serde(flatten)]
    so_far: SoFar,
}

impl<'a> Findings<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Findings {
            options,
            report: ReadReport { weighted: options.weighted == Some(true), ..Default::default() },
            so_far: SoFar { is_bipartite: options.bipartite == Some(true), ..SoFar::default() },
            path: PathBuf::new(),
            place: Location::File,
            partitions: Vec::new(),
            typed_by: "the Type column",
        }
    }

    pub fn save(&self) -> SavedFindings {
        SavedFindings { report: self.report.clone(), so_far: self.so_far.clone() }
    }

    pub fn restore(&mut self, saved: SavedFindings) {
        SavedFindings { report: self.report, so_far: self.so_far } = saved;
    }

    /// Makes `path` the file that messages name.
    pub fn enter(&mut self, path: &Path) {
        self.path = path.into();
        self.place = Location::File;
    }

    pub fn error(&self, place: Location, problem: impl Display) -> Error {
        match place {
            Location::File => Error::input(&self.path, None, problem.to_string()),
            Location::Line(line) => Error::input(&self.path, Some(line), problem.to_string()),
            #[cfg(feature = "parquet")]
            Location::Row(row) => Error::input(&self.path, None, format!("row {row}: {problem}")),
        }
    }

    /// An error in the row that is being read.
    pub fn error_here(&self, problem: impl Display) -> Error {
        self.error(self.place, problem)
    }

    /// Adds a notice, unless one of this `kind` was given: parts and rows repeat themselves.
    pub fn notice(&mut self, kind: &'static str, place: Location, text: impl Display) {
        if !self.so_far.noticed.iter().any(|given| given == kind) {
            self.so_far.noticed.push(kind.into());
            self.report.notices.push(self.error(place, text).to_string());
        }
    }

    /// Adds a warning, unless one of this `kind` was given.
    pub fn warn(&mut self, kind: &'static str, place: Location, text: impl Display) {
        if !self.so_far.warned.iter().any(|given| given == kind) {
            self.so_far.warned.push(kind.into());
            self.report.warnings.push(self.error(place, text).to_string());
        }
    }

    /// Records which attribute of the edges is the weight. A weighted read fails without one.
    pub fn use_weight_attribute(&mut self, name: Option<&str>) -> Result<()> {
        match name.map(excerpt) {
            Some(name) if self.report.weighted => {
                self.report.columns += &format!(", weight in {name}")
            }
            Some(name) => self.ignore_weights(format_args!("the attribute {name}")),
            None if self.report.weighted => {
                let problem = "`weighted=true` was given, but no attribute of the edges is clearly the weight: say `columns=source,target,NAME`";
                return Err(self.error(Location::File, problem));
            }
            None => {}
        }
        Ok(())
    }

    /// Says that `what` could have given lengths, unless the user has chosen.
    pub fn ignore_weights(&mut self, what: impl Display) {
        if self.options.weighted.is_none() {
            let text =
                format_args!("{what} is ignored and hops are counted; `weighted=true` reads it");
            self.notice("weights", Location::File, text);
        }
    }

    /// The rows so far, good and bad.
    pub fn rows_seen(&self) -> u64 {
        self.report.rows + self.report.bad_rows
    }

    /// Fails, or counts the row that is being read as skipped if the user asked for that.
    #[cold]
    pub fn bad_row(&mut self, problem: impl Display, found: &str) -> Result<()> {
        let problem = format_args!("{problem}; found {}", excerpt(found));
        if !self.options.skip_bad_rows {
            let advice = "`skip_bad_rows=true` leaves such rows out";
            return Err(self.error_here(format_args!("{problem} ({advice})")));
        }
        self.report.bad_rows += 1;
        if self.report.bad_rows <= BAD_ROWS_SHOWN {
            self.report.notices.push(format!("skipped {}", self.error_here(problem)));
        }
        Ok(())
    }

    /// Records the direction that the file declares.
    pub fn declare(&mut self, directed: bool, reason: impl Into<String>) -> Result<()> {
        let reason = reason.into();
        match (&self.so_far.declared, self.options.directed) {
            (_, Some(given)) if given != directed => {
                let text = format_args!("{} was given, though {reason}", direction_option(given));
                self.notice("direction", Location::File, text);
            }
            (Some((earlier, _)), None) if *earlier != directed => {
                let problem = format_args!(
                    "{reason}, unlike an earlier part: say `directed=true` or `directed=false`"
                );
                return Err(self.error(Location::File, problem));
            }
            _ => self.so_far.declared = Some((directed, reason)),
        }
        Ok(())
    }

    /// From here on, a source and a target of the same name are different vertices.
    pub fn declare_bipartite(&mut self, reason: &str) -> Result<()> {
        if self.options.bipartite == Some(false) {
            return Ok(());
        }
        self.so_far.is_bipartite = true;
        let [left, right] = SIDES;
        let text = format_args!(
            "{reason}, so the two sides' vertices are named {left}1 and {right}1, and so on"
        );
        self.notice("bipartite", Location::File, text);
        self.declare(false, reason)
    }

    pub fn what_types_rows(&self) -> &'static str {
        if self.so_far.is_typed_yes_or_no { "the column of directions" } else { self.typed_by }
    }

    /// Whether the graph is directed, and why.
    pub fn direction(&mut self) -> (bool, String) {
        let [undirected, directed] = self.so_far.typed_rows;
        let typed_by = self.what_types_rows();
        let untyped = self.report.rows - undirected - directed;
        match (self.options.directed, self.so_far.declared.take()) {
            (Some(given), _) => (given, format!("{} was given", direction_option(given))),
            _ if self.options.bipartite == Some(true) => {
                (false, "`bipartite=true` was given".into())
            }
            _ if undirected > 0 && directed + untyped == 0 => {
                (false, format!("{typed_by} says Undirected"))
            }
            _ if undirected > 0 => (
                true,
                format!(
                    "{typed_by} says Undirected in only {undirected} rows, which run both ways"
                ),
            ),
            _ if directed > 0 => (true, format!("{typed_by} says Directed")),
            (None, Some(declared)) => declared,
            (None, None) => (
                true,
                "assumed, as the file does not say; `directed=false` reads edges both ways".into(),
            ),
        }
    }
}

fn direction_option(directed: bool) -> &'static str {
    if directed { "`directed=true`" } else { "`directed=false`" }
}
