use std::io::{Read, Write};
use std::sync::Arc;

use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};

use super::*;

pub const CODECS: [&str; 5] = ["gzip", "zstd", "bzip2", "xz", "lz4"];

/// With a checksum, as each of the command-line tools writes it.
pub fn compress(codec: &str, plain: &[u8]) -> Vec<u8> {
    let mut encoder: Box<dyn Read> = match codec {
        "gzip" => Box::new(flate2::read::GzEncoder::new(plain, flate2::Compression::fast())),
        "zstd" => {
            let mut encoder = zstd::stream::read::Encoder::new(plain, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            Box::new(encoder)
        }
        "bzip2" => Box::new(bzip2::read::BzEncoder::new(plain, bzip2::Compression::fast())),
        "xz" => Box::new(liblzma::read::XzEncoder::new(plain, 0)),
        _ => return lz4(FrameInfo::new().content_checksum(true), plain),
    };
    let mut packed = Vec::new();
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

fn lz4(frame: FrameInfo, plain: &[u8]) -> Vec<u8> {
    let mut encoder = FrameEncoder::with_frame_info(frame, Vec::new());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_member_is_read() {
    for codec in CODECS {
        let members = [&b"1 2\n2"[..], b"", b" 3\n"].map(|plain| compress(codec, plain));
        let graph = read(members.concat(), "").unwrap();
        assert_eq!(graph.edges(), "1>2 2>3", "{codec}");
        assert!(graph.report.format.ends_with(codec));
    }
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    for codec in CODECS {
        let packed = compress(codec, b"1 2\n2 3\n3 4\n");
        for length in 10..packed.len() {
            assert_fails(
                read(&packed[..length], "skip"),
                &format!("the {codec} data is cut short"),
            );
        }
    }
}

#[test]
fn a_window_past_the_budget_is_refused() {
    let plain = b"1 2\n";
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.window_log(24).unwrap();
    zstd.write_all(plain).unwrap();
    zstd.flush().unwrap();
    let xz = |level| liblzma::encode_all(&plain[..], level).unwrap();
    let linked = FrameInfo::new().block_size(BlockSize::Max4MB).block_mode(BlockMode::Linked);
    for packed in [zstd.finish().unwrap(), xz(7), lz4(linked, plain)] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, packed).unwrap();
        let read = |mib| read_paths(&[file.path().into()], "", Bytes::mib(mib));
        assert_fails(read(12), "raise `memory`");
        assert_eq!(read(24).unwrap().edges(), "1>2");
    }
    assert_eq!(read(xz(6), "").unwrap().edges(), "1>2", "the default level fits the least budget");
}

#[test]
fn what_is_inside_is_recognised() {
    assert_fails(read(compress("gzip", &compress("gzip", b"1 2\n")), ""), "compressed twice");
    let metis = read_named("a.graph.xz", compress("xz", b"2 1\n2\n1\n"), "");
    assert_eq!(metis.unwrap().report.format, "METIS, xz");
}

#[test]
fn raw_bytes_are_counted_and_a_read_can_be_cancelled() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let packed = compress("gzip", b"1 2\n");
    fs::write(&file, &packed).unwrap();
    let read = |disk: &Disk| {
        read_graph(
            &[file.path().into()],
            &options(""),
            Bytes::mib(12),
            disk,
            &mut Collected::default(),
        )
    };
    let disk = Disk::default();
    read(&disk).unwrap();
    assert_eq!(disk.bytes_read(), packed.len() as u64);
    assert!(matches!(read(&Disk::new(Arc::new(true.into()))), Err(Error::Cancelled)));
}

#[test]
fn padding_skippable_frames_and_empty_blocks_are_passed_over() {
    let padded = |codec| {
        [compress(codec, b"1 2\n"), vec![0; 100], compress(codec, b"2 3\n"), vec![0; 9]].concat()
    };
    let skippable = |codec| [&b"P*M\x18\x02\0\0\0ab"[..], &compress(codec, b"1 2\n2 3\n")].concat();
    let empty_block = b"\x04\x22M\x18`@\x82\x04\0\0\x801 2\n\0\0\0\x80\x04\0\0\x802 3\n\0\0\0\0";
    for bytes in
        [padded("gzip"), padded("bzip2"), skippable("lz4"), skippable("zstd"), empty_block.into()]
    {
        assert_eq!(read(bytes, "").unwrap().edges(), "1>2 2>3");
    }
}
