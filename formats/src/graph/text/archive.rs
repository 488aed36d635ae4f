//! The files inside a tar or zip archive. They are only ever streamed: nothing is unpacked.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use zip::ZipArchive;

/// The most bytes that the names of an archive's files may take up. Both crates hold them whole.
const MAX_DIRECTORY: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Archive {
    Tar,
    Zip,
}

/// Takes the name and the bytes of each file in turn, and says whether to go on.
pub type MemberVisitor<'a> = dyn FnMut(&str, &mut dyn Read) -> io::Result<bool> + 'a;

impl Archive {
    /// The kind of archive that begins with `start`, once it is decompressed.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Archive::Zip),
            _ if start.get(257..262) == Some(b"ustar") && start.contains(&0) => Some(Archive::Tar),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Archive::Tar => "tar",
            Archive::Zip => "zip",
        }
    }
}

/// Visits the regular files. If all are visited, `input` is read to its end, where its checksum is.
pub fn walk_tar(input: impl Read, visit: &mut MemberVisitor) -> io::Result<()> {
    let allowance = Cell::new(MAX_DIRECTORY);
    let mut archive = tar::Archive::new(Capped { input, allowance: &allowance });
    let mut name_bytes = 0;
    for entry in archive.entries()? {
        let mut entry = entry?;
        allowance.set(u64::MAX);
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let kind = entry.header().entry_type();
        let is_file = kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse();
        let size = entry.size();
        let mut bytes = (&mut entry).take(size);
        if is_file && !visit(&name, &mut bytes)? {
            return Ok(());
        }
        io::copy(&mut bytes, &mut io::sink())?;
        if bytes.limit() > 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        name_bytes += (size_of::<String>() + name.len()) as u64;
        allowance.set(MAX_DIRECTORY.saturating_sub(name_bytes));
    }
    io::copy(&mut archive.into_inner().input, &mut io::sink()).map(drop)
}

/// Visits the regular files. One that cannot be decoded is an error only if it is read.
pub fn walk_zip(input: impl Read + Seek, visit: &mut MemberVisitor) -> io::Result<()> {
    let allowance = Cell::new(MAX_DIRECTORY);
    let mut archive = ZipArchive::new(Capped { input, allowance: &allowance })?;
    allowance.set(u64::MAX);
    for at in 0..archive.len() {
        let entry = archive.by_index_raw(at)?;
        let name = entry.name()?.into_owned();
        let is_file = entry.is_file();
        drop(entry);
        let goes_on = match archive.by_index(at) {
            _ if !is_file => true,
            Ok(mut file) => visit(&name, &mut file)?,
            Err(cause) => visit(&name, &mut Unreadable(cause.to_string()))?,
        };
        if !goes_on {
            break;
        }
    }
    Ok(())
}

/// A file that is encrypted, or compressed in a way that has no decoder here.
struct Unreadable(String);

impl Read for Unreadable {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(ErrorKind::Unsupported, self.0.clone()))
    }
}

/// Fails once `allowance` is used up.
struct Capped<'a, R> {
    input: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Capped<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let left = self.allowance.get().checked_sub(count as u64).ok_or_else(|| {
            io::Error::new(
                ErrorKind::Unsupported,
                "its list of files is missing, or longer than 1M",
            )
        })?;
        self.allowance.set(left);
        Ok(count)
    }
}

impl<R: Seek> Seek for Capped<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}
