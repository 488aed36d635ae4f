//! The thread that reads, decompresses and decodes a file.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use encoding_rs::Encoding;

use super::compression::Compression;
use super::encoding::Transcoder;
use super::{MAX_LINE, magic, shown_path};
use crate::disk::Disk;
use crate::{Bytes, Error, IoContext, Result};

const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_IN_FLIGHT: usize = 4;

/// What is held beside a decompressor: the longest line, its cells, and the chunks.
const BUFFERS: u64 = 3 * MAX_LINE as u64;

/// What a file is read with.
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
    /// The encoding, unless it is UTF-8.
    pub encoding: Option<&'static str>,
    /// Whether Windows-1252 was assumed because the bytes are not UTF-8.
    pub is_guess: bool,
}

pub struct TextChunk {
    pub text: String,
    pub form: Form,
    pub is_last: bool,
}

/// Starts the thread, which stops when the receiver is dropped. Also says if `path` is a pipe.
pub fn start(path: &Path, setup: Setup) -> Result<(Receiver<Result<TextChunk>>, bool)> {
    let (input, is_pipe): (Box<dyn Read + Send>, bool) = if path == Path::new("-") {
        (Box::new(io::stdin()), true)
    } else {
        let file = File::open(path).cannot("open", path)?;
        let is_pipe = !file.metadata().cannot("read", path)?.is_file();
        (Box::new(file), is_pipe)
    };
    let path = shown_path(path);
    let raw = Raw { input, path: path.into(), disk: setup.disk.clone() };
    let (chunks, receiver) = crossbeam_channel::bounded(CHUNKS_IN_FLIGHT);
    let mut source = DecodeThread {
        path: path.into(),
        setup,
        chunks,
        compression: Compression::None,
        transcoder: None,
    };
    thread::Builder::new()
        .name("decode".into())
        .spawn(move || {
            if let Err(cause) = source.run(raw) {
                let _ = source.chunks.send(Err(source.explain(cause)));
            }
        })
        .cannot("start a thread to read", path)?;
    Ok((receiver, is_pipe))
}

/// The file's own bytes. Its errors travel through the decompressors inside an `io::Error`.
struct Raw {
    input: Box<dyn Read + Send>,
    path: PathBuf,
    disk: Disk,
}

impl Read for Raw {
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

struct DecodeThread {
    path: PathBuf,
    setup: Setup,
    chunks: Sender<Result<TextChunk>>,
    compression: Compression,
    transcoder: Option<Transcoder>,
}

impl DecodeThread {
    fn run(&mut self, mut raw: Raw) -> io::Result<()> {
        let mut block = vec![0; CHUNK_BYTES];
        let count = read_start(&mut raw, &mut block)?;
        self.compression = Compression::of(&block[..count]);
        let raw =
            BufReader::with_capacity(CHUNK_BYTES, Cursor::new(block[..count].to_vec()).chain(raw));
        self.compression
            .decompress(raw, self.window(), &mut |plain| self.drain(plain, &mut block))?;
        self.send(&[], true)
    }

    fn window(&self) -> u64 {
        self.setup.memory.0.saturating_sub(BUFFERS)
    }

    fn drain(&mut self, plain: &mut dyn Read, block: &mut [u8]) -> io::Result<()> {
        loop {
            let is_start = self.transcoder.is_none();
            let count = if is_start { read_start(plain, block)? } else { plain.read(block)? };
            if count == 0 {
                return Ok(());
            }
            if is_start && let Some(problem) = magic::refusal(&block[..count]) {
                return Err(io::Error::other(Error::input(&self.path, None, problem)));
            }
            // Few raw bytes can stand for very many.
            self.setup.disk.check_cancelled().map_err(io::Error::other)?;
            self.send(&block[..count], false)?;
        }
    }

    fn send(&mut self, bytes: &[u8], is_last: bool) -> io::Result<()> {
        let transcoder =
            self.transcoder.get_or_insert_with(|| Transcoder::new(bytes, self.setup.encoding));
        let text = transcoder.decode(bytes, is_last);
        let form = Form {
            compression: self.compression.name(),
            encoding: transcoder.name(),
            is_guess: transcoder.is_guess(),
        };
        let sent = self.chunks.send(Ok(TextChunk { text, form, is_last }));
        sent.map_err(|_| io::Error::other(Error::Cancelled))
    }

    fn explain(&self, cause: io::Error) -> Error {
        let name = self.compression.name().unwrap_or("file's");
        cause.downcast::<Error>().unwrap_or_else(|cause| {
            let problem = match cause.kind() {
                io::ErrorKind::OutOfMemory => format!(
                    "the {name} data needs more than the {} left for decompressing: {}",
                    Bytes(self.window()),
                    self.setup.memory_advice
                ),
                io::ErrorKind::UnexpectedEof => format!("the {name} data is cut short"),
                _ => format!("the {name} data is damaged: {cause}"),
            };
            Error::input(&self.path, None, problem).caused_by(cause)
        })
    }
}

/// Reads enough to recognise a file by, but does not wait for more once a line is whole.
fn read_start(input: &mut dyn Read, block: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < magic::LENGTH && !block[..filled].iter().any(|byte| b"\n\r".contains(byte)) {
        match input.read(&mut block[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}
