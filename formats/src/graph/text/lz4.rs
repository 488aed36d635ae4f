//! The frames of an lz4 file.
//!
//! `lz4_flex` has no memory limit, and gives the same answer for the end of a frame, an empty block
//! and a file that is cut short. So the frames and their blocks are walked here, and it decodes them.

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, Read};

use lz4_flex::frame::FrameDecoder;

// The bits of a frame's flag byte.
const INDEPENDENT_BLOCKS: u8 = 0x20;
const BLOCK_CHECKSUMS: u8 = 0x10;
const CONTENT_SIZE: u8 = 0x08;
const CONTENT_CHECKSUM: u8 = 0x04;
const DICTIONARY: u8 = 0x01;

/// The plain bytes of all the frames.
pub struct Lz4Frames<R: BufRead> {
    /// `None` after the last frame.
    decoder: Option<FrameDecoder<FrameBytes<R>>>,
    window: u64,
}

impl<R: BufRead> Lz4Frames<R> {
    pub fn new(raw: R, window: u64) -> Self {
        let before_the_first =
            FrameBytes { raw, flags: 0, ahead: VecDeque::new(), left: 0, is_ending: true };
        Lz4Frames { decoder: Some(FrameDecoder::new(before_the_first)), window }
    }
}

impl<R: BufRead> Read for Lz4Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            if !decoder.get_ref().has_ended() {
                match decoder.read(buffer) {
                    Ok(0) if !buffer.is_empty() => continue,
                    Err(cause) if cause.get_ref().is_some_and(|it| it.is::<CutShort>()) => {
                        return Err(ErrorKind::UnexpectedEof.into());
                    }
                    result => return result,
                }
            }
            if let Some(finished) = self.decoder.take() {
                let next = FrameBytes::next(finished.into_inner().raw, self.window)?;
                self.decoder = next.map(FrameDecoder::new);
            }
        }
        Ok(0)
    }
}

/// Not `UnexpectedEof`, which `lz4_flex` would take for the end of a frame.
#[derive(Debug, thiserror::Error)]
#[error("cut short")]
struct CutShort;

/// The stored bytes of one frame.
struct FrameBytes<R> {
    raw: R,
    flags: u8,
    /// What was read to find a length, and is still to be passed on.
    ahead: VecDeque<u8>,
    /// The bytes after those, up to the next block's length.
    left: u64,
    is_ending: bool,
}

impl<R: BufRead> FrameBytes<R> {
    fn next(mut raw: R, window: u64) -> io::Result<Option<Self>> {
        while !raw.fill_buf()?.is_empty() {
            let mut start = [0; 7];
            raw.read_exact(&mut start)?;
            match start {
                [0x50..=0x5f, 0x2a, 0x4d, 0x18, low, middle, high] => {
                    let mut highest = [0];
                    raw.read_exact(&mut highest)?;
                    let length = u32::from_le_bytes([low, middle, high, highest[0]]).into();
                    if io::copy(&mut (&mut raw).take(length), &mut io::sink())? < length {
                        return Err(ErrorKind::UnexpectedEof.into());
                    }
                }
                [0x04, 0x22, 0x4d, 0x18, flags, block_size, _] => {
                    let block = 1u64 << (8 + 2 * (block_size >> 4 & 7));
                    let blocks_held = if flags & INDEPENDENT_BLOCKS == 0 { 3 } else { 2 };
                    if block * blocks_held > window {
                        return Err(ErrorKind::OutOfMemory.into());
                    }
                    let left = bytes_if(flags, CONTENT_SIZE, 8) + bytes_if(flags, DICTIONARY, 4);
                    let ahead = start.into();
                    return Ok(Some(FrameBytes { raw, flags, ahead, left, is_ending: false }));
                }
                _ => return Err(io::Error::other("a frame is followed by something else")),
            }
        }
        Ok(None)
    }

    fn has_ended(&self) -> bool {
        self.is_ending && self.left == 0 && self.ahead.is_empty()
    }

    fn start_block(&mut self) -> io::Result<()> {
        let mut word = [0; 4];
        self.raw.read_exact(&mut word).map_err(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => io::Error::other(CutShort),
            _ => cause,
        })?;
        self.ahead.extend(word);
        self.is_ending = word == [0; 4];
        self.left = if self.is_ending {
            bytes_if(self.flags, CONTENT_CHECKSUM, 4)
        } else {
            let stored = u32::from_le_bytes(word) & 0x7fff_ffff;
            u64::from(stored) + bytes_if(self.flags, BLOCK_CHECKSUMS, 4)
        };
        Ok(())
    }
}

impl<R: BufRead> Read for FrameBytes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() || self.has_ended() {
            return Ok(0);
        }
        if self.ahead.is_empty() && self.left == 0 {
            self.start_block()?;
        }
        if !self.ahead.is_empty() {
            return self.ahead.read(buffer);
        }
        let count = (&mut self.raw).take(self.left).read(buffer)?;
        self.left -= count as u64;
        if count == 0 { Err(io::Error::other(CutShort)) } else { Ok(count) }
    }
}

fn bytes_if(flags: u8, flag: u8, bytes: u64) -> u64 {
    if flags & flag == 0 { 0 } else { bytes }
}
