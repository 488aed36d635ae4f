//! Damaged files give a graph or a one-line error: never a panic, never a hang.

use super::compressed::{CODECS, compress};
use super::*;

const SEEDS: [(&str, &str); 17] = [
    (
        "a.csv",
        "Report\n\nSource,Target,Type,Weight\n\"a, é\",b,Directed,1.5\nb,\"c\n\"\"\",Undirected,2\n",
    ),
    ("a.csv", "sep=;\n;x;y;w\n0;a;b;0,5\n1;b;#c;1.000,5\n"),
    (
        "a.txt",
        "# Undirected graph\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\t1\n2\t30000000000\t4\n",
    ),
    ("a.txt", "a b {'weight': 1}\n#b $'c' {'weight': 2}\n"),
    ("out.a", "% bip posweighted\n% 2 2 2\n1 1 1\n2 2 3\n"),
    ("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 .5\n"),
    ("a.gr", "c x\np sp 3 2\na 1 2 3\na 2 3 4\n"),
    ("a.graph", "3 2 11 1\n1 2 5\n1 1 5 3 7\n1 2 7\n"),
    ("a.graphml", documents::GRAPHML),
    ("a.gml", documents::GML),
    ("a.net", documents::PAJEK),
    ("a.tntp", documents::TNTP),
    ("a.nq", documents::N_QUADS),
    ("a.sif", "a pp b c\nb pd é\nd\n"),
    ("a.adjlist", "1: [2, 3]\n2: [3]\n3: []\n"),
    ("a.adjlist", "1 2,80 3,9\n2 3,7\n3\n"),
    ("a.dat", "2\n1::10::5::97830\n2::10::4::97832\n"),
];

pub fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let pieces = [
        "\"",
        "\n",
        "\r",
        ",",
        "\t",
        " ",
        "#",
        "%",
        "\0",
        "\\",
        "é",
        "\u{feff}",
        "18446744073709551615",
        "0",
        "-",
        "e999",
        "<",
        "[",
        "*",
        "&",
    ];
    for _ in 0..random.usize(1..5) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..12));
        match random.usize(..5) {
            0 => drop(bytes.splice(at..at, pieces[random.usize(..pieces.len())].bytes())),
            1 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            2 => drop(bytes.drain(at..end)),
            3 => drop(bytes.splice(at..end.min(at + 1), [random.u8(..)])),
            _ if random.bool() => bytes.truncate(at),
            _ => drop(bytes.drain(..at)),
        }
    }
}

#[track_caller]
pub fn assert_clean<T>(result: Result<T>) -> bool {
    let message = result.as_ref().err().map_or(String::new(), Error::to_string);
    assert!(!message.contains(char::is_control), "{message:?}");
    assert!(!message.contains("stopped before the end"), "the decoding thread panicked");
    result.is_ok()
}

#[test]
fn mutated_text_is_read_or_refused() {
    let flags = [
        "",
        "",
        "weighted",
        "skip weighted",
        "header",
        "no-header directed",
        "columns=2,1,3 weighted",
        "delimiter=, comments=",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let mut read = 0;
    for round in 0..4000 {
        let (name, text) = SEEDS[round % SEEDS.len()];
        let mut bytes = text.as_bytes().to_vec();
        mutate(&mut bytes, &mut random);
        read +=
            usize::from(assert_clean(read_named(name, &bytes, flags[random.usize(..flags.len())])));
        let vertices = random.bool().then_some(&["a", "b", "1", "2", "#b"][..]);
        assert_clean(name_rows::rows(&bytes, random.usize(1..3), vertices));
    }
    assert!((400..3600).contains(&read), "{read} files were read");
}

#[test]
fn mutated_compressed_files_give_whole_members_or_are_refused() {
    let mut random = fastrand::Rng::with_seed(2);
    let members = ["1 2\n2 3\n".repeat(20), "3 4\n4 5\n".repeat(20)];
    // Nothing can show that a file has lost a whole member.
    let sound = [&members[..], &members[..1], &members[1..]];
    let sound = sound.map(|members| read(members.concat(), "").unwrap().edges);
    for codec in CODECS {
        let packed = members.each_ref().map(|text| compress(codec, text.as_bytes())).concat();
        let mut refused = 0;
        for _ in 0..200 {
            let mut bytes = packed.clone();
            mutate(&mut bytes, &mut random);
            match read(&bytes, "") {
                // Without its first bytes, it is no longer a compressed file.
                Ok(graph) if !graph.report.format.ends_with(codec) => {
                    assert_ne!(bytes[..bytes.len().min(10)], packed[..10], "{codec}");
                }
                Ok(graph) => assert!(sound.contains(&graph.edges), "{codec}: {graph:?}"),
                error => refused += usize::from(!assert_clean(error)),
            }
        }
        assert!(refused > 100, "only {refused} {codec} files were refused");
    }
}
