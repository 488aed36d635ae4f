//! Decompressors, chosen by a file's first bytes and held to a memory limit.

use std::io::{self, BufRead, ErrorKind, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::stream as xz;

use super::lz4::Lz4Frames;

/// What bzip2 holds for its largest blocks: four bytes for each of 900,000, and its tables.
const BZIP2_BYTES: u64 = 3_700_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Lz4,
}

impl Compression {
    pub fn of(start: &[u8]) -> Self {
        match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            // zstd and lz4 share the skippable frame, so the frame after it decides.
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, rest @ ..] => {
                let next = rest
                    .split_first_chunk()
                    .and_then(|(length, rest)| rest.get(u32::from_le_bytes(*length) as usize..));
                if next.map(Self::of) == Some(Self::Lz4) { Self::Lz4 } else { Self::Zstd }
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
            {
                Self::Bzip2
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Lz4,
            _ => Self::None,
        }
    }

    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::None => None,
            Self::Gzip => Some("gzip"),
            Self::Zstd => Some("zstd"),
            Self::Bzip2 => Some("bzip2"),
            Self::Xz => Some("xz"),
            Self::Lz4 => Some("lz4"),
        }
    }

    /// The plain bytes of every member of `raw`. Data that needs more than `window` bytes of
    /// memory fails with an error that [`needs_more_memory`].
    pub fn decompress<'a>(
        self,
        raw: impl BufRead + 'a,
        window: u64,
    ) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::None => Box::new(raw),
            Self::Gzip => Box::new(Members::new(raw, GzDecoder::new, GzDecoder::into_inner)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(raw)?;
                decoder.window_log_max(window.max(1).ilog2().clamp(10, 31))?;
                Box::new(decoder)
            }
            Self::Bzip2 if window < BZIP2_BYTES => return Err(ErrorKind::OutOfMemory.into()),
            Self::Bzip2 => Box::new(Members::new(raw, BzDecoder::new, BzDecoder::into_inner)),
            Self::Xz => {
                let stream = xz::Stream::new_stream_decoder(window.max(1), xz::CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(raw, stream))
            }
            Self::Lz4 => Box::new(Lz4Frames::new(raw, window)),
        })
    }
}

/// Whether a decompressor failed because its window was too small.
pub fn needs_more_memory(cause: &io::Error) -> bool {
    cause.kind() == ErrorKind::OutOfMemory
        || cause.get_ref().is_some_and(|inner| {
            // The zstd crate gives only the library's words.
            inner.downcast_ref() == Some(&xz::Error::MemLimit)
                || inner.to_string().starts_with("Frame requires too much memory")
        })
}

/// One member after another, past the zeros with which tapes and `tar` pad them.
struct Members<R, D> {
    decoder: Option<D>,
    open: fn(R) -> D,
    close: fn(D) -> R,
}

impl<R, D> Members<R, D> {
    fn new(raw: R, open: fn(R) -> D, close: fn(D) -> R) -> Self {
        Members { decoder: Some(open(raw)), open, close }
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let count = decoder.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut raw) = self.decoder.take().map(self.close)
                && skip_zeros(&mut raw)?
            {
                self.decoder = Some((self.open)(raw));
            }
        }
        Ok(0)
    }
}

/// Says whether anything follows them.
fn skip_zeros(raw: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = raw.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => raw.consume(zeros),
        }
    }
}
