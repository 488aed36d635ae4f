//! How far a read is, with all that it has learned: what a checkpoint holds to go on from there.
//!
//! Only the formats in which huge graphs come have places: tables and Matrix Market. Their
//! readers know nothing of this module. They return after each piece, and `read` may then save a place.

use serde::{Deserialize, Serialize};

use super::Format;
use super::edge_list::{EdgeList, OpenPart};
use super::files::Skipped;
use super::matrix_market::Matrix;
use super::output::SavedOutput;
use super::text::TextPlace;

/// A place between two rows of the input.
#[derive(Serialize, Deserialize)]
pub struct ReadPlace {
    pub(super) position: Position,
    pub(super) earlier: EarlierFiles,
    pub(super) output: SavedOutput,
    pub(super) inside: Inside,
}

/// Which file is being read.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Position {
    pub part: usize,
    /// How many of an archive's chosen members come before it.
    pub member: Option<usize>,
}

/// What the files before that one have shown.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct EarlierFiles {
    pub edge_list: EdgeList,
    /// How many files hold edges.
    pub parts: usize,
    pub skipped: Skipped,
    pub formats: Vec<Format>,
    /// How the last text with edges was stored.
    pub wrappings: Vec<String>,
    pub has_vertex_file: bool,
}

impl EarlierFiles {
    pub fn add_format(&mut self, format: Format) {
        if !self.formats.contains(&format) {
            self.formats.push(format);
        }
    }
}

/// How far that file's reader is.
#[derive(Serialize, Deserialize)]
pub enum Inside {
    Text(TextPlace, OpenText),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::OpenTable),
}

/// What a text's reader has made of its first lines.
#[derive(Serialize, Deserialize)]
pub enum OpenText {
    EdgeList(Box<OpenPart>),
    MatrixMarket(Matrix),
}
