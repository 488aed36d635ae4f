//! The thread that reads, decompresses and decodes a file, or one file of an archive.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::archive::{self, Archive, Content, MemberVisitor};
use super::compression::{Compression, needs_more_memory};
use super::encoding::Transcoder;
use super::numeric::ParsedRows;
use super::{MAX_LINE, magic, shown_path};
use crate::disk::Disk;
use crate::{Bytes, Error, IoContext, Result};

pub const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_IN_FLIGHT: usize = 4;

/// What is held beside a decompressor: the longest line, its cells, and the chunks.
const BUFFERS: u64 = 3 * MAX_LINE as u64;

/// What a file is read with.
#[derive(Clone)]
pub struct Setup {
    /// What the whole reader may hold.
    pub memory: Bytes,
    /// What to do about a file that needs more.
    pub memory_advice: &'static str,
    /// The encoding of a file without a byte-order mark, if the user gave one.
    pub encoding: Option<&'static Encoding>,
    pub disk: Disk,
}

/// How a text was stored.
#[derive(Clone, Copy, Default)]
pub struct Form {
    pub compression: Option<&'static str>,
    /// The archive that it is in. If no member was asked for, the file is that archive, and its
    /// text is empty.
    pub archive: Option<Archive>,
    /// The encoding, unless it is UTF-8.
    pub encoding: Option<&'static str>,
    /// Whether Windows-1252 was assumed because the bytes are not UTF-8.
    pub is_guess: bool,
}

/// One file of an archive.
#[derive(Clone)]
pub struct ArchiveMember {
    pub archive: Archive,
    /// Its place among the archive's files, in which a name may come twice. A link has that of the
    /// file that it leads to, if there is one.
    pub position: Option<usize>,
    pub is_link: bool,
    pub name: String,
}

impl ArchiveMember {
    /// Its name, with nothing in it that a terminal would obey.
    pub fn shown_name(&self) -> String {
        self.name.replace(char::is_control, "\u{fffd}")
    }
}

/// The start of a line in a plain file, from which decoding can begin.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Landmark {
    offset: u64,
    is_utf8: bool,
}

pub struct TextChunk {
    pub text: String,
    /// What follows its last line end.
    pub landmark: Option<Landmark>,
    pub form: Form,
    pub is_last: bool,
    /// Filled in on the way, if there are parsers.
    pub parsed: Option<ParsedRows>,
}

/// Starts the thread, which stops when the receiver is dropped. Also says if `path` is a pipe.
pub fn start(
    path: &Path,
    member: Option<ArchiveMember>,
    setup: Setup,
    from: Option<Landmark>,
) -> Result<(Receiver<Result<TextChunk>>, bool)> {
    let file =
        (path != Path::new("-")).then(|| File::open(path)).transpose().cannot("open", path)?;
    let metadata = file.as_ref().map(File::metadata).transpose().cannot("read", path)?;
    let is_pipe = !metadata.is_some_and(|metadata| metadata.is_file());
    let path = shown_path(path);
    let (chunks, receiver) = crossbeam_channel::bounded(CHUNKS_IN_FLIGHT);
    let mut decoder = DecodeThread {
        unpacker: Unpacker::new(path, setup),
        chunks,
        is_pipe,
        transcoder: from.map(|from| Transcoder::in_plain_state(from.is_utf8)),
        offset: from.map_or(0, |from| from.offset),
    };
    thread::Builder::new()
        .name("decode".into())
        .spawn(move || {
            if let Err(cause) = decoder.run(file, member) {
                let _ = decoder.chunks.send(Err(decoder.unpacker.explain(cause)));
            }
        })
        .cannot("start a thread to read", path)?;
    Ok((receiver, is_pipe))
}

/// The files in the archive at `path`.
pub fn members(path: &Path, archive: Archive, setup: Setup) -> Result<Vec<ArchiveMember>> {
    let file = File::open(path).cannot("open", path)?;
    let mut unpacker = Unpacker::new(path, setup);
    let mut members = Vec::new();
    let mut targets = Vec::new();
    let mut positions = 0..;
    let walked = unpacker.walk(file, archive, &mut |name, content| {
        let is_link = matches!(content, Content::Link(_));
        if let Content::Link(target) = content {
            targets.push((members.len(), archive::normal_name(&target)));
        }
        let position = if is_link { None } else { positions.next() };
        members.push(ArchiveMember {
            archive,
            position,
            is_link,
            name: archive::normal_name(name),
        });
        Ok(true)
    });
    walked.map_err(|cause| unpacker.explain(cause))?;
    let files: HashMap<_, _> = members.iter().map(|it| (it.name.clone(), it.position)).collect();
    for (link, target) in targets {
        members[link].position = files.get(&target).copied().flatten();
    }
    Ok(members)
}

/// The file's own bytes. Its errors travel through the decompressors inside an `io::Error`.
struct CountedInput<R> {
    input: R,
    path: PathBuf,
    disk: Disk,
}

impl<R: Read> Read for CountedInput<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = loop {
            match self.input.read(buffer) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                result => break result.cannot("read", &self.path).map_err(io::Error::other)?,
            }
        };
        self.disk.note_read(count as u64).map_err(io::Error::other)?;
        Ok(count)
    }
}

impl<R: Seek> Seek for CountedInput<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}

/// Takes off a file's wrappings, and remembers them for the messages.
#[derive(Clone)]
struct Unpacker {
    path: PathBuf,
    setup: Setup,
    form: Form,
}

impl Unpacker {
    fn new(path: &Path, setup: Setup) -> Self {
        Unpacker { path: path.into(), setup, form: Form::default() }
    }

    fn counted<R>(&self, input: R) -> CountedInput<R> {
        CountedInput { input, path: self.path.clone(), disk: self.setup.disk.clone() }
    }

    fn window(&self) -> u64 {
        self.setup.memory.0.saturating_sub(BUFFERS)
    }

    fn decompress<'a>(&mut self, mut raw: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        let mut start = vec![0; CHUNK_BYTES];
        let count = read_start(&mut raw, &mut start)?;
        start.truncate(count);
        let compression = Compression::of(&start);
        self.form.compression = compression.name();
        let raw = BufReader::with_capacity(CHUNK_BYTES, Cursor::new(start).chain(raw));
        compression.decompress(raw, self.window())
    }

    fn walk(&mut self, file: File, archive: Archive, visit: &mut MemberVisitor) -> io::Result<()> {
        self.form.archive = Some(archive);
        let raw = self.counted(file);
        match archive {
            Archive::Tar => archive::walk_tar(self.decompress(raw)?, visit),
            Archive::Zip => archive::walk_zip(raw, visit),
        }
    }

    fn explain(&self, cause: io::Error) -> Error {
        let name = self.form.compression.or(self.form.archive.map(Archive::name));
        let name = name.unwrap_or("file's");
        cause.downcast::<Error>().unwrap_or_else(|cause| {
            let words = cause.to_string().replace(char::is_control, " ");
            let problem = match cause.kind() {
                _ if needs_more_memory(&cause) => format!(
                    "the {name} data needs more than the {} left for decompressing: {}",
                    Bytes(self.window()),
                    self.setup.memory_advice
                ),
                io::ErrorKind::UnexpectedEof => format!("the {name} data is cut short"),
                io::ErrorKind::Unsupported => {
                    format!("the {name} data cannot be read ({words}): unpack it first")
                }
                _ => format!("the {name} data is damaged: {words}"),
            };
            Error::input(&self.path, None, problem).caused_by(cause)
        })
    }
}

struct DecodeThread {
    unpacker: Unpacker,
    chunks: Sender<Result<TextChunk>>,
    is_pipe: bool,
    transcoder: Option<Transcoder>,
    /// The bytes before the next that are decoded.
    offset: u64,
}

impl DecodeThread {
    /// Without a `file`, it reads standard input.
    fn run(&mut self, file: Option<File>, member: Option<ArchiveMember>) -> io::Result<()> {
        match (file, member) {
            (Some(file), Some(member)) => self.decode_member(file, &member)?,
            (Some(mut file), None) if self.offset > 0 => {
                file.seek(SeekFrom::Start(self.offset))?;
                self.send_rest(self.unpacker.counted(file), vec![0; CHUNK_BYTES])?;
            }
            (Some(file), None) => self.decode(self.unpacker.counted(file))?,
            (None, _) => self.decode(self.unpacker.counted(io::stdin()))?,
        }
        self.send(&[], true)
    }

    fn decode_member(&mut self, file: File, member: &ArchiveMember) -> io::Result<()> {
        let mut outer = self.unpacker.clone();
        self.unpacker.form.archive = Some(member.archive);
        self.unpacker.path.push(member.shown_name());
        if member.position.is_none() {
            let problem = "this link leads to no file of the archive: unpack it first";
            return Err(io::Error::other(Error::input(&self.unpacker.path, None, problem)));
        }
        if member.archive == Archive::Tar && has_compressed_name(&member.name) {
            // Two decompressors may be at work.
            outer.setup.memory = Bytes(BUFFERS + outer.window() / 2);
            self.unpacker.setup.memory = outer.setup.memory;
        }
        let mut positions = 0..;
        let walked = outer.walk(file, member.archive, &mut |_, content| {
            let Content::Bytes(bytes) = content else { return Ok(true) };
            let is_wanted = positions.next() == member.position;
            if is_wanted {
                self.decode(bytes).map_err(|it| io::Error::other(self.unpacker.explain(it)))?;
            }
            Ok(!is_wanted)
        });
        let form = &mut self.unpacker.form;
        form.compression = form.compression.or(outer.form.compression);
        walked.map_err(|cause| io::Error::other(outer.explain(cause)))
    }

    fn decode(&mut self, raw: impl Read) -> io::Result<()> {
        let mut plain = self.unpacker.decompress(raw)?;
        let mut block = vec![0; CHUNK_BYTES];
        let count = read_start(&mut plain, &mut block)?;
        let start = &block[..count];
        let form = &mut self.unpacker.form;
        // An archive is read twice, and a zip archive from its end.
        let archive = Archive::of(start).filter(|&archive| {
            !self.is_pipe
                && form.archive.is_none()
                && (archive == Archive::Tar || form.compression.is_none())
        });
        if archive.is_some() && magic::spreadsheet(start).is_none() {
            form.archive = archive;
            return Ok(());
        }
        if let Some(problem) = magic::refusal(start) {
            return Err(io::Error::other(Error::input(&self.unpacker.path, None, problem)));
        }
        if count == 0 {
            // A terminal would wait for a second end.
            return Ok(());
        }
        self.send(start, false)?;
        self.send_rest(plain, block)
    }

    fn send_rest(&mut self, mut plain: impl Read, mut block: Vec<u8>) -> io::Result<()> {
        while let count @ 1.. = plain.read(&mut block)? {
            // Few raw bytes can stand for very many.
            self.unpacker.setup.disk.check_cancelled().map_err(io::Error::other)?;
            self.send(&block[..count], false)?;
        }
        Ok(())
    }

    fn send(&mut self, bytes: &[u8], is_last: bool) -> io::Result<()> {
        let given = self.unpacker.setup.encoding;
        let transcoder = self.transcoder.get_or_insert_with(|| Transcoder::new(bytes, given));
        let text = transcoder.decode(bytes, is_last);
        let form = Form {
            encoding: transcoder.name(),
            is_guess: transcoder.is_guess(),
            ..self.unpacker.form
        };
        let is_bare = form.compression.is_none() && form.archive.is_none();
        // What follows a CR depends on whether an LF comes next.
        let line_end = memchr::memrchr2(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\n');
        let landmark = (line_end.zip(transcoder.plain_state()).filter(|_| is_bare))
            .map(|(at, is_utf8)| Landmark { offset: self.offset + at as u64 + 1, is_utf8 });
        self.offset += bytes.len() as u64;
        let sent = self.chunks.send(Ok(TextChunk { text, landmark, form, is_last, parsed: None }));
        sent.map_err(|_| io::Error::other(Error::Cancelled))
    }
}

/// Whether `name` ends as that of a file whose decompressor holds a large window.
fn has_compressed_name(name: &str) -> bool {
    [".zst", ".zstd", ".bz2", ".xz", ".lz4"].iter().any(|end| name.ends_with(end))
}

/// Reads enough to recognise a file by, but does not wait for more once a line is whole.
fn read_start(input: &mut impl Read, block: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < magic::LENGTH && !block[..filled].iter().any(|byte| b"\n\r".contains(byte)) {
        match input.read(&mut block[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}
