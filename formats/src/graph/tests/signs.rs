//! Tables that give no bad row when they are misread.

use super::*;

#[test]
fn what_the_rows_settle_is_read_rightly() {
    check(
        "graph",
        &[
            (
                "10\tof\t20\n20\tof\t30\n40\tis\t30\n",
                "",
                "10>20 20>30 40>30 // relations of triples",
            ),
            ("a r b\nc s d\n", "format=triples no-header", "a>b c>d"),
            ("s,p,o\na,r,b\nc,r,d\n", "", "a>b c>d"),
            ("h,r,t\n1,of,2\n2,is,3\n", "", "1>2 2>3"),
            ("creationDate|Person.id|Tag.id\n2010-01-01|1|2\n", "", "left:1>right:2 // declares"),
            ("2024-01-31,a,b\n2024-02-01,b,c\n", "", "a>b b>c // holds dates"),
            ("LINK,A,B,t\n0,1,2,6\n1,2,3,4\n", "", "1>2 2>3 // column 2"),
            ("s|P1|A,s|P2|B\ns|P2|B,s|P3|C\n", "", "s|P1|A>s|P2|B s|P2|B>s|P3|C"),
            (":START_ID(P),:END_ID(F)\n1,2\n", "", "left:1>right:2 // declares the ids"),
            (":END_ID(P),:START_ID(P)\n1,2\n", "", "2>1"),
            (
                "Person.id|Tag.id\n1|2\n2|3\n",
                "",
                "left:1>right:2 left:2>right:3 // declares the ids",
            ),
            ("1::10::5\n2::10::4\n", "bipartite weighted", "left:1>right:10:5 left:2>right:10:4"),
            ("a::b c::d\nc::d e::f\n", "", "a::b>c::d c::d>e::f"),
            (
                "from,to,cost,reverse_cost\n1,2,1,5\n2,3,-1,4\n",
                "weighted",
                "1>2:1 2>1:5 3>2:4 // back",
            ),
            ("source,target,key\na,b,0\n", "weighted", "! no column is clearly the weight"),
            ("a b {'length': 5}\nb c {'length': 2}\n", "weighted", "a>b:5 b>c:2"),
            ("~id,~from,~to,dist:int\n501,1,3,80\n", "weighted", "1>3:80"),
            ("2\n10 20\n20 30\n", "", "10>20 20>30 // counts the vertices"),
            ("2 3\n1 2\n2 1\n2 2\n", "", "1>2 2>1 2>2 ?? if it is an edge"),
            ("2 3\n1 2\n2 1\n", "", "1>2 2>1 2>3"),
            (",a,b\na,0,5\nb,5,0\n", "", "! adjacency matrix"),
        ],
    );
}

/// The warnings about the table that has these rows for the numbers up to `count`.
pub fn warnings(header: &str, count: u64, row: impl Fn(u64) -> String) -> String {
    warnings_with("", header, count, row)
}

pub fn warnings_with(flags: &str, header: &str, count: u64, row: impl Fn(u64) -> String) -> String {
    let rows: String = (0..count).map(|at| row(at) + "\n").collect();
    read(format!("{header}{rows}"), flags).unwrap().report.warnings.join("\n")
}

/// One of `count` vertices, as if at random.
pub fn any(seed: u64, count: u64) -> u64 {
    fastrand::Rng::with_seed(seed).u64(..count)
}

#[test]
fn each_sign_of_a_wrong_reading_is_a_warning() {
    let ends = |at| format!("{} {}", any(at, 900), any(!at, 900));
    let triple = |at| format!("{} {} {}", any(at, 900), at % 30, any(!at, 900));
    // The airlines' ids are among the airports' too.
    let flight = |at: u64| {
        let [from, to] = [at, !at].map(|seed| any(seed, 900));
        format!("X{0},{0},A{from},{from},A{to},{to}", at % 40)
    };
    let late_clock = |at: u64| format!("{} {}", at / 2, ends(at));
    let late_list = |at| ends(at).replace(' ', "\t") + if at > 8000 { ",7" } else { "" };
    let source_as_list = format!("{:?} was taken as one name", ends(0));
    let sparse_lists = |at: u64| format!("n{at}\tn{}|n{}", any(at, 20_000), any(!at, 20_000));
    for (found, part) in [
        (warnings("", 3000, |at| format!("{at} {}", ends(at))), "`columns=2,3`"),
        (
            warnings("", 3000, |at| format!("{} {}", 1_600_000_000 + at / 3, ends(at))),
            "`columns=2,3`",
        ),
        (warnings("", 3000, triple), "`columns=1,3`"),
        (warnings("", 200, |at| format!("n{at},class{}", at % 3)), "a few names"),
        (warnings("", 9, |at| format!("2024-01-0{},n{at}", at + 1)), "holds dates"),
        (warnings("", 3, |at| format!("{at}\t{},8,9", at + 1)), "`format=adjacency-list`"),
        (warnings(",P,Q,R\n", 3, |at| format!("s{at},1,0,{}", at % 2)), "like a matrix"),
        (warnings(",U1,U2,U3\n", 3, |at| format!("s{at},1,0,{}", at % 2)), "like a matrix"),
        (warnings("", 9000, |at| if at == 8000 { "1e+05 3".into() } else { ends(at) }), "1e+05"),
        (warnings("7 007\n", 3, ends), "are one number"),
        (warnings("from to oneway\n", 9, |at| ends(at) + " no"), "was ignored"),
        (warnings("", 3000, |at| format!("{} {} 1", 1 + at % 3, ends(at))), "`columns=2,3`"),
        (warnings("", 3000, |at| format!("{} {}", at / 3 * 20, ends(at))), "`columns=2,3`"),
        (warnings("", 3, |at| format!("{at} of {}", at + 1)), "`columns=1,3`"),
        (warnings("", 9000, late_clock), "`columns=2,3`"),
        (warnings("", 3, |at| format!("city{at} capital_of land{at}")), "`columns=1,3`"),
        (warnings("", 3, |at| format!("{at}.0 of {}.0", at + 1)), "`columns=1,3`"),
        (warnings("", 3000, flight), "`columns=3,5`"),
        (warnings("", 9, |at| format!("{},7", ends(at))), &source_as_list),
        (warnings("", 9000, late_list), "`format=adjacency-list`"),
        (warnings("1 2 3\n2 3\n3 4 1\n", 0, ends), "`format=adjacency-list`"),
        (warnings("1: 2 3\n2: 3 4\n", 0, ends), "`format=adjacency-list`"),
        (warnings("", 9000, |at| if at == 8000 { "0999 3".into() } else { ends(at) }), "0999"),
        (warnings("7 +7\n", 3, ends), "are one number"),
        (warnings("", 9, |at| format!("+4479{at} 4479{}", at + 1)), "are one number"),
        (warnings("a 7\nb c\nc 007\n", 0, ends), "\"007\" and \"7\""),
        (warnings("from to mutual_friends oneway\n", 9, |at| ends(at) + " 5 no"), "\"oneway\""),
        (
            warnings("", 300, |at| if at < 200 { format!("{at}.0 1.0") } else { ends(at) }),
            "one number",
        ),
        (warnings("", 20_000, sparse_lists), "`format=adjacency-list`"),
        (warnings("from to direction\n", 9, |at| ends(at) + " -1"), "was ignored"),
        (warnings("100000 1e5\n", 3, ends), "are one number"),
        (warnings("from to is_reciprocal\n", 9, |at| ends(at) + " true"), "was ignored"),
        (warnings("from to call_direction\n", 9, |at| ends(at) + " in"), "was ignored"),
        (warnings("", 9, |at| ends(at) + " undirected"), "was ignored"),
        (warnings("user item\n", 300, ends), "`bipartite=true`"),
    ] {
        assert!(found.contains(part), "no {part:?} in {found:?}");
    }
}

#[test]
fn row_numbers_are_seen_when_the_target_was_taken_as_the_weight() {
    let text = "0 4 7 0.5\n1 7 9 1.5\n2 4 9 2.5\n";
    check(
        "graph",
        &[
            (text, "weighted", "0>4:7 1>7:9 2>4:9 ?? `columns=2,3,4`"),
            (text, "weighted columns=2,3,4", "4>7:0.5 7>9:1.5 4>9:2.5"),
        ],
    );
}

#[test]
fn an_ordinary_graph_has_no_warning() {
    let ends = |at| format!("{} {}", any(at, 900), any(!at, 900));
    for found in [
        warnings("", 3000, |at| format!("{} {}", ends(at), at % 7)),
        warnings("", 3000, |at| format!("{} {} 3", at.min(2000), any(at, 900))),
        warnings("", 3000, |at| format!("{at} {} {}", at + 1, at % 7)),
        warnings("", 300, |at| format!("{} 0", at + 1)),
        warnings("", 3000, |at| format!("{} item{} {}", at / 9, any(at, 900), 1 + at % 5)),
        warnings("", 3000, |at| format!("{:05} {:05}", any(at, 99_999), any(!at, 99_999))),
        warnings("", 3000, |at| format!("{} {} {}", at + 1, any(at, at + 1), any(!at, 50))),
        warnings("", 3000, |at| format!("{} {}", ends(at), any(at + 7000, 900))),
        warnings("120000 12e4\n", 99, |at| format!("{:x}f {:x}f", any(at, 99), any(!at, 99))),
        warnings("112 +4930\n", 9000, |at| format!("+49{} +49{}", any(at, 900), any(!at, 900))),
        warnings("", 300, |at| format!("{},{}\t{},{}", at / 9, at % 9, at / 9, any(at, 9))),
        warnings("a\tb\nb\ta,b\na,b\ta\n", 0, ends),
        warnings("", 300, |at| ends(at) + " {}"),
        warnings("", 30_000, |at| format!("{} {:010}", at / 9, any(at, 1 << 30) + 9000)),
        warnings("from to mutual_friends\n", 9, |at| ends(at) + " 1"),
        warnings("from,to\n114 55,211 20\n211 20,114 55\n", 0, ends),
        warnings("3 2E1\n", 9, ends),
        warnings("u v oneway\n", 4, |at| format!("{at} {} False", at ^ 1)),
    ] {
        assert_eq!(found, "");
    }
}
