//! The one error type of the public API.

use std::fmt;
use std::panic::AssertUnwindSafe;

use hopdb_formats::Error as Inner;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. It displays as one line that names the cause.
///
/// Where the operating system or a decoder failed, its error is the
/// [`source`](std::error::Error::source). Options are named in backticks, after the methods that set
/// them: `` `columns=2,3` ``.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Box<str>,
    /// Only ever read, so a panic cannot leave it half changed.
    inner: Option<AssertUnwindSafe<Box<Inner>>>,
}

/// The kinds of [`Error`] that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused: a missing file, a full disk.
    Io,
    /// A graph, a list or an index file is not what it should be.
    Input,
    /// An index or a work directory is no longer what hopdb wrote.
    Damaged,
    /// The index has no vertex of that name.
    UnknownVertex,
    /// The options are wrong, whatever the files hold.
    Usage,
    /// The request is past a limit, or would destroy something.
    Refused,
    /// The caller cancelled the work. A build can be resumed.
    Cancelled,
    /// A fault in hopdb.
    Internal,
}

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<Box<str>>) -> Self {
        Error { kind, message: message.into(), inner: None }
    }
}

#[doc(hidden)]
impl From<Inner> for Error {
    fn from(inner: Inner) -> Self {
        let kind = match inner {
            Inner::Io { .. } => ErrorKind::Io,
            Inner::Input { .. } => ErrorKind::Input,
            Inner::Damaged { .. } => ErrorKind::Damaged,
            Inner::Usage(_) => ErrorKind::Usage,
            Inner::Refused(_) | Inner::OutOfMemory { .. } => ErrorKind::Refused,
            Inner::Cancelled => ErrorKind::Cancelled,
            Inner::Internal(_) => ErrorKind::Internal,
        };
        let message = inner.to_string().into();
        Error { kind, message, inner: Some(AssertUnwindSafe(Box::new(inner))) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.inner.as_ref()?.source()
    }
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;
    use std::io;

    #[test]
    fn the_systems_and_the_decoders_errors_are_kept() {
        let kind = |error: super::Error| error.source()?.downcast_ref().map(io::Error::kind);
        let folder = tempfile::tempdir().unwrap();
        let graph = folder.path().join("graph.gz");
        assert_eq!(kind(crate::Index::open(&graph).unwrap_err()), Some(io::ErrorKind::NotFound));
        std::fs::write(&graph, [0x1f, 0x8b, 8]).unwrap();
        let built = crate::Builder::from_file(&graph).build(folder.path().join("index"));
        assert_eq!(kind(built.unwrap_err()), Some(io::ErrorKind::UnexpectedEof));
    }
}
