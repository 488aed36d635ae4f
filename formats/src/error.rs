//! The error type of the three inner crates.

use std::io;
use std::path::{Path, PathBuf};

use crate::Bytes;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Another library's error, from which one of ours came.
type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why something failed. Each message is one line that a user can act on, and includes what its
/// `source()` says.
///
/// A message names an option as the library does, in backticks: `` `memory` ``, `` `columns=2,3` ``
/// or `` `header=false` ``. The command and the Python package put that in their own spelling.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error("cannot {action} {}: {cause}", path.display())]
    Io {
        /// A verb, such as `read`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the system said.
        #[source]
        cause: io::Error,
    },
    /// The operating system gave no more memory.
    #[error("cannot reserve {bytes} of memory ({cause}): {advice}")]
    OutOfMemory {
        /// What was asked for.
        bytes: Bytes,
        /// How to need less.
        advice: &'static str,
        /// What the system said.
        #[source]
        cause: io::Error,
    },
    /// A user's file says something wrong or unclear.
    #[error("{}{}: {problem}", path.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
    Input {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, where the problem has one.
        line: Option<u64>,
        /// What was found, and the option that settles it.
        problem: String,
        /// What the decoder said, if one failed.
        #[source]
        cause: Option<Cause>,
    },
    /// A file that hopdb wrote is no longer what it wrote.
    #[error("{} is damaged: {problem}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What was expected and what was found.
        problem: String,
        /// What the decoder said, if one failed.
        #[source]
        cause: Option<Cause>,
    },
    /// The options are wrong whatever the files hold.
    #[error("{0}")]
    Usage(String),
    /// The request is past a limit, or would destroy something.
    #[error("{0}")]
    Refused(String),
    /// The caller asked to stop.
    #[error("stopped on request")]
    Cancelled,
    /// A stage panicked or broke one of its own rules.
    #[error("internal error, please report it: {0}")]
    Internal(String),
}

impl Error {
    /// An [`Error::Damaged`].
    pub fn damaged(path: &Path, problem: impl Into<String>) -> Self {
        Error::Damaged { path: path.into(), problem: problem.into(), cause: None }
    }

    /// An [`Error::Input`].
    pub fn input(path: &Path, line: Option<u64>, problem: impl Into<String>) -> Self {
        Error::Input { path: path.into(), line, problem: problem.into(), cause: None }
    }

    /// Keeps the error that an [`Error::Input`] or an [`Error::Damaged`] came from.
    pub fn caused_by(mut self, source: impl Into<Cause>) -> Self {
        if let Error::Input { cause, .. } | Error::Damaged { cause, .. } = &mut self {
            *cause = Some(source.into());
        }
        self
    }
}

/// Names the file and the action in an I/O error.
pub trait IoContext<T> {
    /// Turns an I/O error into "cannot `action` `path`".
    fn cannot(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn cannot(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { action, path: path.into(), cause })
    }
}
