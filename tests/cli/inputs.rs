//! Users' files, from `build` to the answers.

use std::io::Write;

use hopdb::Index;

use crate::support::{Sandbox, data};

const NAMED: &str = "Source,Target,Weight\n\
                     Zoë Müller,\"Lee, Ann\",1.5\n\
                     \"Lee, Ann\",007,0.25\n\
                     007,7,1200\n";
const NAMED_PAIRS: &str = "Zoë Müller\t7\n7\t007\nLee, Ann\t007\n";
const NAMED_ANSWERS: &str = "Zoë Müller\t7\t1201.75\n7\t007\tinf\nLee, Ann\t007\t0.25\n";

const SNAP: &str = "# Undirected graph: sample.txt\n# FromNodeId\tToNodeId\n0\t1\n1\t40000\n";

/// `text` as editors and other systems would save it.
fn resavings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    vec![
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \n\n").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
        text.chars().map(|latin| latin as u8).collect(),
        format!("Monthly report\n\n{text}").into(),
        gzip.finish().unwrap(),
    ]
}

#[test]
fn a_resaved_csv_gives_the_same_index() {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", NAMED);
    sandbox.ok("build clean.csv --weighted -o clean.hop");
    assert_eq!(
        sandbox.pipe("query clean.hop --pairs -", NAMED_PAIRS.as_bytes()).stdout,
        NAMED_ANSWERS
    );
    let exports = [
        "sep=;\nweight;TARGET;source;\n1,5;Lee, Ann;Zoë Müller;\n0,25;007;Lee, Ann;\n1.200,0;7;007;\n;;;\n",
        ",from,to,cost,note\n0,Zoë Müller,\"Lee, Ann\",1.5,\n1, \"Lee, Ann\" ,007,.25,x\n2,007,7,1.2e3,\n",
    ];
    for bytes in resavings(NAMED).into_iter().chain(exports.map(Vec::from)) {
        sandbox.write("saved.csv", &bytes);
        sandbox.ok("build saved.csv --weighted -o saved.hop");
        assert!(sandbox.read("saved.hop") == sandbox.read("clean.hop"), "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_resaved_snap_list_gives_the_same_answer_from_standard_input() {
    let sandbox = Sandbox::new();
    for bytes in resavings(SNAP) {
        let built = sandbox.pipe("build - -o graph.hop", &bytes);
        assert_eq!(built.code, Some(0), "{built:?}");
        assert_eq!(sandbox.ok("query graph.hop 40000 0"), "2\n", "{}", bytes.escape_ascii());
    }
}

#[test]
fn resaved_pairs_give_the_same_answers() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.csv", NAMED);
    sandbox.ok("build graph.csv --weighted -o graph.hop");
    let others = [NAMED_ANSWERS, ",target,source\n0,7,Zoë Müller\n1,007,7\n2,007,\"Lee, Ann\"\n"];
    for bytes in resavings(NAMED_PAIRS).into_iter().chain(others.map(Vec::from)) {
        sandbox.write("pairs", &bytes);
        assert_eq!(
            sandbox.ok("query graph.hop --pairs pairs"),
            NAMED_ANSWERS,
            "{}",
            bytes.escape_ascii()
        );
    }
}

#[test]
fn a_name_with_a_tab_or_a_line_break_stays_in_its_cell() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.csv", "from,to\n\"a\tb\",\"c\nd\"\n");
    sandbox.ok("build graph.csv -o graph.hop");
    let answers = sandbox.ok("query graph.hop --pairs graph.csv");
    assert_eq!(answers, "$'a\\tb'\t$'c\\nd'\t1\n");
    assert_eq!(sandbox.pipe("query graph.hop --pairs -", answers.as_bytes()).stdout, answers);
}

#[test]
fn rows_of_both_directions_are_each_read_as_they_say() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.csv", "Source,Target,Type\na,b,Undirected\nb,c,Directed\n");
    sandbox.ok("build graph.csv -o graph.hop");
    let answers = sandbox.pipe("query graph.hop --pairs -", b"b a\na c\nc b\n").stdout;
    assert_eq!(answers, "b\ta\t1\na\tc\t2\nc\tb\tinf\n");
}

#[test]
fn a_bad_row_stops_the_build_unless_it_is_skipped() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.txt", "1 2\nlonely\n2 3\n");
    sandbox.fails("build graph.txt -o graph.hop", 1, &["graph.txt, line 2", "\"lonely\""]);
    assert!(!sandbox.path("graph.hop").exists());
    let skipped = sandbox.run("build graph.txt --skip-bad-rows -o graph.hop");
    assert!(skipped.stderr.contains("skipped graph.txt, line 2"), "{skipped:?}");
    assert_eq!(sandbox.ok("query graph.hop 1 3"), "2\n");
}

#[test]
fn a_wrong_reading_flag_is_a_wrong_call() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.txt", "1 2\n");
    for (flag, word) in [
        ("--format gexf", "matrix-market"),
        ("--columns 1", "two or three"),
        ("--delimiter ab", "one character"),
        ("--encoding klingon", "no encoding"),
        ("--decimal x", "decimal mark"),
        ("--header --no-header", "--no-header"),
    ] {
        sandbox.fails(&format!("build graph.txt {flag} -o graph.hop"), 2, &[word]);
    }
}

/// How many ordered pairs of different vertices have a path, and the sum of their distances.
fn all_pairs(index: &Index) -> (usize, f64) {
    let all: Vec<_> = index.vertices().map(Result::unwrap).collect();
    let distances = index.matrix(&all, &all).unwrap().flat_map(Result::unwrap).flatten();
    let (pairs, sum) = distances.fold((0, 0.0), |(pairs, sum), it| (pairs + 1, sum + it.to_f64()));
    (pairs - all.len(), sum)
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn published_files_give_their_expected_graphs() {
    let table = std::fs::read_to_string(data("expected/formats.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let [file, flags, directed, vertices, edges, pairs, sum] = row[..] else {
            panic!("{row:?}")
        };
        let sandbox = Sandbox::new();
        sandbox.link_data(&format!("formats/{file}"), file);
        sandbox.ok(&format!("build {file} {flags} -o graph.hop"));
        let index = Index::open(sandbox.path("graph.hop")).unwrap();
        assert_eq!(index.is_directed(), directed == "yes", "{row:?}");
        let counts = [index.vertex_count(), index.edge_count()];
        assert_eq!(counts.map(|count| count.to_string()), [vertices, edges], "{row:?}");

        let (found_pairs, found_sum) = all_pairs(&index);
        assert_eq!(found_pairs.to_string(), pairs, "{row:?}");
        let tolerance = if sum.contains('.') { 1e-9 * found_sum } else { 0.0 };
        assert!(
            (found_sum - sum.parse::<f64>().unwrap()).abs() <= tolerance,
            "{row:?}: {found_sum}"
        );
    }
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn published_graphml_and_pajek_files_are_read() {
    for (file, counts) in [("karate.GraphML", [34, 78]), ("dolphins.net", [62, 159])] {
        let sandbox = Sandbox::new();
        sandbox.link_data(&format!("formats/{file}"), "graph");
        sandbox.ok("build graph -o graph.hop");
        let index = Index::open(sandbox.path("graph.hop")).unwrap();
        assert_eq!([index.vertex_count(), index.edge_count()], counts);
    }
}

#[test]
fn the_advice_in_a_message_works_when_it_is_followed() {
    for (text, advice, pair, distance) in [
        ("1 2 3\n2 3 4 5\n3 1\n4 6 7 8\n", "--format adjacency-list", "1 8", "3\n"),
        ("1\t2,3,4\n2\t3,5\n3\t4\n", "--format adjacency-list", "1 5", "2\n"),
        ("X,41,AA,1,BB,2\nX,41,BB,2,CC,3\nY,42,CC,3,AA,1\n", "--columns 3,5", "AA CC", "2\n"),
        ("userId,movieId\n1,2\n2,2\n", "--bipartite", "left:1 left:2", "2\n"),
        ("s|1,s|2\ns|3,s|4\n", "--delimiter ','", "s|3 s|4", "1\n"),
        ("1 2\n3\n2 4\n", "--skip-bad-rows", "1 4", "2\n"),
        ("1,2.5\n2,3.5\n", "--columns 1,2", "1 2.5", "1\n"),
        ("1\t2,80\t3,9\n2\t4,7\n", "--format adjacency-list", "1 4", "2\n"),
        ("1 -> 2,3\n2 -> 3\n3 -> 4\n", "--format adjacency-list", "1 4", "2\n"),
        ("a pp b c d\nb pd c\nc pp e a\n", "--format sif", "a e", "2\n"),
        ("from,to,oneway\na,b,no\n", "--undirected", "b a", "1\n"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("graph", text);
        let first = sandbox.run("build graph -o graph.hop").stderr;
        let mut complaints =
            first.lines().filter(|it| it.contains("WARN") || it.starts_with("error"));
        assert!(complaints.any(|line| line.contains(advice)), "{first}");
        let second = sandbox.run(&format!("build graph {} -o graph.hop", advice.replace('\'', "")));
        assert!(second.code == Some(0) && !second.stderr.contains("WARN"), "{second:?}");
        assert_eq!(sandbox.ok(&format!("query graph.hop {pair}")), distance);
    }
}

#[test]
fn a_sentinel_weight_is_refused_and_a_vanishing_one_is_warned_of_twice() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "source,target,weight\na,b,3\nb,c,4\na,c,9223372036854775807\n");
    sandbox.fails("build g.csv --weighted -o g.hop", 1, &["g.csv, line 4", "write inf"]);
    sandbox.write("g.csv", "a,b,1234\nb,c,4321\na,c,9223372036854775807\n");
    sandbox.fails("build g.csv --weighted -o g.hop", 0, &["WARN", "2 others were rounded"]);
    sandbox.write("g.csv", "a,b,1e-30\nb,c,4\nc,d,3\n");
    let log = sandbox.run("build g.csv --weighted -o g.hop --log-format json").stderr;
    let warnings: Vec<bool> =
        log.lines().map(|line| line.contains(r#""event":"warning""#)).collect();
    assert_eq!(warnings.iter().filter(|&&it| it).count(), 2, "{log}");
    assert!(warnings[warnings.len() - 2], "{log}");
    sandbox.fails(
        "verify g.hop --graph g.csv",
        0,
        &["warning: positive weights were rounded to 0"],
    );
    // The same index, to within its unit, but of a graph that has lost most of its weights.
    sandbox.write("g.csv", "a,b,0\nb,c,0\na,c,9223372036854775807\n");
    sandbox.ok("build g.csv --weighted -o g.hop");
    sandbox.write("g.csv", "a,b,3\nb,c,4\na,c,9223372036854775807\n");
    sandbox.fails("verify g.hop --graph g.csv", 1, &["rounds away 2 of the 2"]);
}

#[test]
fn a_list_that_may_be_misread_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "0 1\n1 2\n2 3\n");
    sandbox.ok("build graph -o g.hop");
    sandbox.write("list", "source,target\n1,3\n");
    assert_eq!(sandbox.ok("matrix g.hop --sources list --targets list"), "1\t3\t2\n");
    for (list, sources) in [
        ("pair_id,a,b\n0,2,3\n1,3,1\n", "2\t2\t0\n3\t3\t0\n"),
        ("id,node\n0,2\n1,3\n", "2\t2\t0\n3\t3\t0\n"),
        ("id,label\n0,2\n1,3\n", "0\t0\t0\n1\t1\t0\n"),
    ] {
        sandbox.write("list", list);
        assert_eq!(sandbox.ok("within g.hop --sources list --distance 0"), sources, "{list}");
    }
    sandbox.write("list", "3,1,2\n");
    sandbox.fails("nearest g.hop 0 --among list", 1, &["write one on each line"]);
    sandbox.write("list", "0,2,3\n1,3,1\n");
    sandbox.fails("query g.hop --pairs list", 0, &["warning", "column 1 counts up"]);
    sandbox.write("list", "2.0,3.0\n1,9\n");
    sandbox.fails("query g.hop --pairs list --missing inf", 0, &["3 unknown", "though \"2\" is"]);
}

#[test]
fn a_build_inside_a_folder_of_parts_does_not_read_its_own_files() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("parts")).unwrap();
    sandbox.write("parts/0.txt", "a b\n");
    sandbox.write("parts/hopdb-extra.txt", "b c\n");
    for flags in ["", "--work-dir parts", "--dry-run"] {
        sandbox.ok(&format!("build parts -o parts/g.hop {flags}"));
        assert_eq!(sandbox.ok("query parts/g.hop a c"), "2\n");
    }
}

#[test]
fn an_index_is_no_graph_and_does_not_go_to_standard_output() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\n");
    sandbox.fails("build g.txt -o -", 2, &["standard output"]);
    sandbox.ok("build g.txt -o ./-");
    assert!(sandbox.ok("stats ./- --html -").starts_with("<!doctype"));
    sandbox.fails("build ./- -o g.hop", 1, &["this is a hopdb index"]);
}
