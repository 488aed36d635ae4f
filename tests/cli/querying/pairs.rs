//! `hopdb query`

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use super::{fails, indexed};
use crate::support::Sandbox;

fn ring() -> Sandbox {
    indexed(&(0..40).map(|v| format!("{v} {}\n", (v + 1) % 40)).collect::<String>(), "--directed")
}

/// Pairs on the ring for several batches, and their answers.
fn many_pairs() -> (String, String) {
    let mut rng = fastrand::Rng::with_seed(5);
    let row = |(s, t)| (format!("{s} {t}\n"), format!("{s}\t{t}\t{}\n", (t + 40 - s) % 40));
    (0..30_000).map(|_| (rng.u32(..40), rng.u32(..40))).map(row).unzip()
}

#[test]
fn one_pair_prints_its_distance_alone_in_the_units_of_the_input() {
    let sandbox = indexed("-1 007 0.25\n007 7 1.75\n7 x 1e-8\n", "--directed --weighted");
    for (pair, distance) in
        [("-1 007", "0.25"), ("-1 7", "2"), ("7 x", "0.00000001"), ("x x", "0"), ("7 -1", "inf")]
    {
        assert_eq!(sandbox.ok(&format!("query graph.hop {pair}")), format!("{distance}\n"));
    }
    fails(&sandbox, "query graph.hop 7 07", r#"graph.hop has no vertex "07""#);
    assert_eq!(sandbox.ok("query graph.hop 7 07 --missing inf"), "inf\n");
}

#[test]
fn a_wrong_call_exits_with_two() {
    let sandbox = ring();
    for arguments in ["", "1", "1 2 3", "1 2 --pairs -", "--pairs - --threads 0", "1 2 --missing 0"]
    {
        assert_eq!(sandbox.run(&format!("query graph.hop {arguments}")).code, Some(2));
    }
}

#[test]
fn pairs_come_back_in_order_on_any_number_of_threads() {
    let sandbox = ring();
    let (pairs, answers) = many_pairs();
    sandbox.write("pairs", pairs);
    for flags in ["--threads 1", "--threads 7", "--disk"] {
        assert!(
            sandbox.ok(&format!("query graph.hop --pairs pairs {flags}")) == answers,
            "{flags}"
        );
    }
}

#[test]
fn an_unknown_vertex_is_named_with_its_line_after_the_rows_before_it() {
    let sandbox = ring();
    let (pairs, answers) = many_pairs();
    sandbox.write("pairs", format!("{pairs}3 ghost\n{pairs}"));
    let call = "query graph.hop --pairs pairs --threads 4";
    fails(&sandbox, call, r#"pairs, line 30001: graph.hop has no vertex "ghost""#);
    assert!(sandbox.run(call).stdout == answers);
    assert!(
        sandbox.ok(&format!("{call} --missing inf"))
            == format!("{answers}3\tghost\tinf\n{answers}")
    );
}

#[test]
fn a_pipe_gets_each_answer_and_an_error_before_it_is_closed() {
    let sandbox = ring();
    let mut command = sandbox.command("query graph.hop --pairs - --threads 3");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut questions = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for target in 0..5 {
        questions.write_all(format!("0 {target}\n").as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), format!("0\t{target}\t{target}"));
    }
    questions.write_all(b"0 ghost\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = ring();
    sandbox.write("pairs", many_pairs().0);
    let mut command = sandbox.command("query graph.hop --pairs pairs");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn a_name_that_would_break_a_row_is_quoted_and_reads_back() {
    let sandbox = indexed("\"a\tb\",Jon Snow\nJon Snow,c\n", "--delimiter , --no-header");
    sandbox.write("pairs", "Jon Snow,c\n\"a\tb\",c\n");
    let answers = sandbox.ok("query graph.hop --pairs pairs");
    assert_eq!(answers, "Jon Snow\tc\t1\n$'a\\tb'\tc\t2\n");
    sandbox.write("again", &answers);
    assert_eq!(sandbox.ok("query graph.hop --pairs again"), answers);
}

#[test]
fn with_missing_inf_a_first_pair_of_unknown_names_is_answered() {
    let sandbox = indexed("a b\nb c\n", "--directed");
    let answers = |pairs: &str| {
        sandbox.write("pairs", pairs);
        sandbox.ok("query graph.hop --pairs pairs --missing inf")
    };
    assert_eq!(answers("ghost phantom\na c\n"), "ghost\tphantom\tinf\na\tc\t2\n");
    assert_eq!(answers("source,target\na,c\n"), "a\tc\t2\n");
}
