//! The files inside a tar or zip archive. They are only ever streamed: nothing is unpacked.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use zip::ZipArchive;

/// The most bytes that the names of an archive's files may take up. Both crates hold them whole.
const MAX_DIRECTORY: u64 = 1 << 20;

/// The longest target of a link.
const MAX_LINK: u64 = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Archive {
    Tar,
    Zip,
}

/// What one of an archive's names stands for.
pub enum Content<'a> {
    Bytes(&'a mut dyn Read),
    /// The file of this name, from the archive's root.
    Link(String),
}

/// Takes each file in turn, and says whether to go on.
pub type MemberVisitor<'a> = dyn FnMut(&str, Content) -> io::Result<bool> + 'a;

/// The name from the archive's root, without steps that cancel out.
pub fn normal_name(name: &str) -> String {
    let mut steps = Vec::new();
    for step in name.split('/') {
        match step {
            "" | "." => {}
            ".." if steps.last().is_some_and(|last| *last != "..") => drop(steps.pop()),
            _ => steps.push(step),
        }
    }
    steps.join("/")
}

/// A symbolic link's `target` starts from the folder that it is in.
fn symbolic(name: &str, target: &str) -> Content<'static> {
    Content::Link(format!("{name}/../{target}"))
}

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

/// Visits the files and links. If all are visited, `input` is read to its end, where its checksum is.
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
        let target =
            String::from_utf8_lossy(&entry.link_name_bytes().unwrap_or_default()).into_owned();
        let mut bytes = (&mut entry).take(size);
        let goes_on = match kind {
            _ if is_file => visit(&name, Content::Bytes(&mut bytes))?,
            tar::EntryType::Link => visit(&name, Content::Link(target.clone()))?,
            tar::EntryType::Symlink => visit(&name, symbolic(&name, &target))?,
            _ => true,
        };
        if !goes_on {
            return Ok(());
        }
        io::copy(&mut bytes, &mut io::sink())?;
        if bytes.limit() > 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        name_bytes += (size_of::<String>() + name.len() + target.len()) as u64;
        allowance.set(MAX_DIRECTORY.saturating_sub(name_bytes));
    }
    io::copy(&mut archive.into_inner().input, &mut io::sink()).map(drop)
}

/// Visits the files and links. One that cannot be decoded is an error only if it is read.
pub fn walk_zip(input: impl Read + Seek, visit: &mut MemberVisitor) -> io::Result<()> {
    let allowance = Cell::new(MAX_DIRECTORY);
    let mut archive = ZipArchive::new(Capped { input, allowance: &allowance })?;
    // The file starts as an archive, so one that starts later lies inside what is left of it.
    if archive.offset() > 0 {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    allowance.set(u64::MAX);
    for at in 0..archive.len() {
        let entry = archive.by_index_raw(at)?;
        // Some Windows programs write their own separator.
        let name = entry.name()?.replace('\\', "/");
        let (is_folder, is_link) = (name.ends_with('/'), entry.is_symlink());
        drop(entry);
        let goes_on = match archive.by_index(at) {
            _ if is_folder => true,
            Ok(file) if is_link => {
                visit(&name, symbolic(&name, &io::read_to_string(file.take(MAX_LINK))?))?
            }
            Ok(mut file) => visit(&name, Content::Bytes(&mut file))?,
            Err(cause) => visit(&name, Content::Bytes(&mut Unreadable(cause.to_string())))?,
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
