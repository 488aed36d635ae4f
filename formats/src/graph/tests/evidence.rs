//! Ends and delimiters that are taken without evidence, and lines that could be edges.

use super::signs::{any, warnings, warnings_with};
use super::*;

#[test]
fn ends_by_position_need_evidence() {
    let named = |at: u64| format!("D{0}\tillness {0}\t{1}", at / 3, 700 + any(at, 30));
    let record = |at: u64| 17 + 13 * at + any(at, 12);
    let of_genes = |at| format!("{},{},chem{}", record(at), 7000 + any(at, 20), any(!at, 15));
    let of_numbers = |at| format!("{} {} {}", record(at), 7000 + any(at, 20), 20 + any(!at, 90));
    let dense = |at: u64| format!("{at},{},drug{}", any(at, 300), any(!at, 15));
    for (found, part) in [
        (warnings("illness\tname\tgene\n", 60, named), "`columns=1,3`"),
        (warnings("", 60, named), "`columns=1,3`"),
        (warnings("record,gene,chemical\n", 40, of_genes), "`columns=2,3`"),
        (warnings("record,gene,chemical\n", 4, of_genes), "column 3 (\"chemical\")"),
        (warnings("", 40, of_numbers), "`columns=2,3`"),
        (
            warnings("id,name,boss\n", 40, |at| format!("{at},p{at},{}", at / 3)),
            "column 1 (\"id\")",
        ),
        (
            warnings("", 3000, |at| format!("{} t{} {}", any(at, 900), at % 800, any(!at, 900))),
            "`columns=1,3`",
        ),
        (warnings("", 900, dense), "`columns=2,3`"),
        (warnings("", 9, |at| format!("plant{at},leaf{at},moth{}", at % 4)), "`columns=1,3`"),
    ] {
        assert!(found.contains(part), "no {part:?} in {found:?}");
    }
}

#[test]
fn an_end_that_is_named_like_an_amount_needs_more_evidence() {
    let [payer, payee] = [0, u64::MAX].map(|mask| move |at: u64| any(at ^ mask, 500));
    let amount_first = |at: u64| format!("{},{},{}", any(at + 9000, 9000), payer(at), payee(at));
    let year_between = |at: u64| format!("{},{},{}", at / 4, 1990 + any(at, 30), 5000 + payee(at));
    for (found, part) in [
        (warnings("amount,payer,payee\n", 1500, amount_first), "`columns=2,3`"),
        (warnings("fan,year,track\n", 400, year_between), "`columns=1,3`"),
    ] {
        assert!(found.contains(part), "no {part:?} in {found:?}");
    }
    let two_kinds = |at: u64| format!("{},{},{}", payer(at), 900 + any(!at, 50), 2000 + at);
    for header in ["voter,candidate,votes\n", "v,w,capacity\n"] {
        let found = warnings(header, 1500, two_kinds);
        assert_eq!(found, "");
    }
}

#[test]
fn a_plain_weighted_list_of_any_shape_has_no_warning() {
    let shapes: [fn(u64, u64) -> [u64; 2]; 7] = [
        |at, rows| [any(at, rows / 3 + 2), any(!at, rows / 3 + 2)],
        |at, rows| [any(at, rows * 3) << 12, any(!at, rows * 3) << 12],
        |at, _| [0, at + 1],
        |at, _| [at + 1, 0],
        |at, _| [at, at + 1],
        |at, _| [any(at, at + 1), at + 1],
        |at, _| [at / 5, 5000 + any(at, 200)],
    ];
    let mut warned = Vec::new();
    for (number, shape) in shapes.into_iter().enumerate() {
        for (rows, prefix) in [2, 5, 40, 3000].into_iter().flat_map(|it| [(it, ""), (it, "v")]) {
            for (heaviest, has_time) in [(5, false), (5, true), (1 << 20, false), (1 << 20, true)] {
                let row = |at| {
                    let [source, target] = shape(at, rows);
                    let time =
                        if has_time { format!(" {}", 1_600_000_000 + at) } else { "".into() };
                    format!("{prefix}{source} {prefix}{target} {}{time}", 1 + any(at + 7, heaviest))
                };
                let found = warnings("", rows, row) + &warnings_with("weighted", "", rows, row);
                warned.extend((!found.is_empty()).then_some((number, rows, heaviest, found)));
            }
        }
    }
    assert_eq!(warned, []);
}

#[test]
fn clean_tables_of_two_kinds_and_trees_have_no_warning() {
    for rows in [3, 30, 3000] {
        for found in [
            warnings("fan,track,plays\n", rows, |at| format!("u{},t{},{at}", at / 2, any(at, 99))),
            warnings("tax_id,parent_tax_id,kind\n", rows, |at| {
                format!("{},{},k{at}", at + 1, at / 3)
            }),
            warnings("", rows, |at| {
                format!("0 {} {}", 40 * at + 1, 1 + 40 * any(at, rows / 9 + 1))
            }),
            warnings("", rows, |at| {
                format!("{} {} {}", at / 2, 9000 + any(at, 99), any(!at, rows / 20 + 1))
            }),
            warnings("", rows, |at| format!("leaf{at} hub{} {}", at % 20, 1 + any(at, 500))),
        ] {
            assert_eq!(found, "", "{rows} rows");
        }
    }
    check(
        "graph",
        &[
            ("# distance from to\na b 1\nb c 2\n", "weighted", "a>b:1 b>c:2"),
            ("tf,gene,rep1,rep2\na,x,80,75\nb,y,75,90\n", "", "a>x b>y ?? `columns=3,4`"),
            (",parent,length\nA,root,1.5\nB,A,2\n", "weighted", "A>root:1.5 B>A:2 // header"),
            ("id,parent_id,name,parent\n1,0,a,x\n2,1,b,a\n", "", "1>0 2>1 // header"),
            ("# edges\n1 2\n2 3\n# end\n", "", "1>2 2>3"),
            ("1 2 0.5\n2 3\n3 4 1\n", "unweighted", "1>2 2>3 3>4 // 2 columns"),
            ("id,parent,name\n1,0,root\n2,1,a\n", "", "1>0 2>1 // header"),
        ],
    );
    check("graph.sif", &[("A pp B\t\nB pp C\n", "", "A>B B>C")]);
    check("city_flow.tntp", &[("From \tTo \tVolume\n1 \t2 \t4.5\n", "weighted", "1>2:4.5")]);
}

#[test]
fn a_header_may_start_with_a_hash() {
    let twins = "#Assay ID\tPartner A\tPartner B\n904\t5\t6\n11\t6\t7\n530\t8\t9\n";
    check(
        "graph",
        &[
            (twins, "", "5>6 6>7 8>9 // the ends are columns 2 and 3"),
            ("#Drug 1,Drug 2,How\na,b,x\nc,d,y\n", "", "a>b c>d // `columns`"),
            ("#Drug 1,Drug 2\na,b\nb,c\n", "header", "a>b b>c"),
            ("#who,whom\na,b\nb,c\n", "header", "a>b b>c"),
            ("#who,whom\na,b\nb,c\n", "", "#who>whom a>b b>c ?? `header=true`"),
            ("#tag1,#tag2\n#tag2,c\n", "", "#tag1>#tag2 #tag2>c // `comments=#%`"),
            ("\t0\t1\n0\tann\tbo\n1\tbo\tcy\n", "", "ann>bo bo>cy // column 2"),
            ("My table\t\t\n\n\t0\t1\n0\tann\tbo\n1\tbo\tcy\n", "", "ann>bo bo>cy // column 2"),
            (
                "#Assay,Partner A,Partner B,Note\n904,5,6,\n11,6,7,\n",
                "",
                "5>6 6>7 // columns 2 and 3",
            ),
            ("who,whom,goals1,goals2\na,b,1,2\nb,c,2,3\n", "", "a>b b>c // `columns`"),
        ],
    );
}

#[test]
fn a_second_delimiter_needs_ruling_out() {
    check(
        "graph",
        &[
            ("A,x B\nB C,x\n", "", "A>x B B C>x ?? `delimiter= `"),
            ("A,x B\nB C,x\n", "delimiter=,", "A>x B B C>x // `header=true`"),
            ("Ann Lee, Rome\nBo Ray, Oslo\n", "no-header", "Ann Lee>Rome Bo Ray>Oslo"),
            ("\"Ann Lee\",Rome\nBo,Oslo\nCy,Bern\n", "no-header", "Ann Lee>Rome Bo>Oslo Cy>Bern"),
            ("a,b,1 May\nc,d,2 May\n", "no-header columns=1,2", "a>b c>d"),
        ],
    );
}

#[test]
fn no_line_that_could_be_an_edge_is_dropped_in_silence() {
    let later = "a,b\n".repeat(200);
    let graph = read(format!("SRC,DST\n{later}DST,a\n"), "").unwrap();
    assert!(graph.report.warnings[0].contains("line 202: \"DST\" is a vertex here"));
    check(
        "graph",
        &[
            ("3 4\n1 2\n2 3\n1 3\n3 1\n", "", "1>2 2>3 1>3 3>1 ?? `header=false`"),
            ("3 2\n1 2 5\n2 3 5\n", "unweighted", "1>2 2>3 // counts the vertices"),
            ("# 0\n1 5\n# 1\n3 4\n", "", "1>5 3>4 ?? LGL"),
            ("a 1\nb {}\nb 0\n", "", "! multiline adjacency list"),
            ("0 1 2 3\n1 2 3 0\n", "", "! a row of sources above a row of targets"),
            ("1 2 7 8 9\n2 3 7 8 9\n", "unweighted", "1>2 2>3"),
        ],
    );
}

#[test]
fn columns_are_read_for_what_they_hold() {
    let links = "from,to,directed,length\n1,2,false,5\n2,3,TRUE,6\n";
    check(
        "graph",
        &[
            (links, "weighted", "1>2:5 2>1:5 2>3:6"),
            ("from,to,directed,hours\n1,2,0,5\n", "weighted", "1>2:5 2>1:5"),
            ("from,to,type\n1,2,0\n2,3,1\n", "", "1>2 2>3"),
            ("from,to,papers\n1,2,7|8\n2,3,9\n", "", "1>2 2>3"),
            ("1 2 -1\n2 3 1\n", "", "1>2 2>3"),
            ("1.0e+00 2.0e+00\n", "", "1.0e+00>2.0e+00 ?? write the ids as integers"),
        ],
    );
}

#[test]
fn the_report_shows_the_first_three_rows() {
    let first = |text: &str, flags| {
        let edges = read(text, flags).unwrap().report.first_edges.into_iter();
        Vec::from_iter(
            edges
                .map(|it| format!("{}>{}:{}", it.source, it.target, it.weight.unwrap_or_default())),
        )
    };
    assert_eq!(
        first("a b 0.025\nb b 1200\nb c inf\nc d 1\n", "weighted"),
        ["a>b:0.025", "b>b:1200", "b>c:inf"]
    );
    let symmetric = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n";
    assert_eq!(first(symmetric, "directed"), ["2>1:", "3>2:"]);
}
