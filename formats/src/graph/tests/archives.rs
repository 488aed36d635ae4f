use std::io::{Cursor, Write};

use super::compressed::compress;
use super::mutations::{assert_clean, mutate};
use super::*;

/// The files as a compressed tar archive, and as a zip archive.
pub fn pack(files: &[(&str, &str)]) -> [Vec<u8>; 2] {
    let mut tar = tar::Builder::new(Vec::new());
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        tar.append_data(&mut header, name, text.as_bytes()).unwrap();
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    [compress("gzip", &tar.into_inner().unwrap()), zip.finish().unwrap().into_inner()]
}

#[test]
fn the_one_graph_in_an_archive_is_read() {
    for files in [
        &[("n/README.n", "a b"), ("n/meta.n", "c d"), ("n/out.n", "% sym\n1 2\n")][..],
        &[("readme.html", "<html>"), ("n.edges", "1,2\n"), ("n.node_labels", "1,7\n")],
        &[
            ("n.txt", "About it"),
            ("n.gml", "graph [ node [id 1] node [id 2] edge [source 1 target 2] ]"),
        ],
    ] {
        for bytes in pack(files) {
            let graph = read(bytes, "").unwrap();
            assert_eq!(graph.edges(), "1>2");
            graph.assert_notice("left out as side files");
        }
    }
}

#[test]
fn several_graphs_are_listed_and_one_can_be_named() {
    for bytes in pack(&[("a.csv", "1,2\n"), ("d/b.csv", "3,4\n")]) {
        assert_fails(read(&bytes, ""), "name one of \"a.csv\", \"d/b.csv\"");
        assert_eq!(read_among(&[("all", &bytes)], "all/d/b.csv", "").unwrap().edges(), "3>4");
    }
}

#[test]
fn a_graph_is_not_taken_for_a_table_about_vertices() {
    for name in ["node_links.csv", "source_target.csv", "flow.gml"] {
        for bytes in pack(&[(name, "1,2\n"), ("cities.csv", "1,Rome\n")]) {
            assert_fails(read(&bytes, ""), &format!("name one of \"cities.csv\", \"{name}\""));
        }
    }
}

#[test]
fn a_mutated_archive_gives_its_graph_or_is_refused() {
    let mut random = fastrand::Rng::with_seed(3);
    for packed in pack(&[("out.n", "1 2\n2 3\n")]) {
        for _ in 0..200 {
            let mut bytes = packed.clone();
            mutate(&mut bytes, &mut random);
            match read(&bytes, "") {
                Ok(graph) if bytes.starts_with(&packed[..4]) => {
                    assert_eq!(graph.edges(), "1>2 2>3")
                }
                other => _ = assert_clean(other),
            }
        }
    }
}
