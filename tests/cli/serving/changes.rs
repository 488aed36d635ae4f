//! `POST /edges`

use std::fs::File;
use std::net::TcpStream;

use serde_json::{Value, json};

use super::server::{Reply, Server};
use super::{line, with_index};
use crate::support::Sandbox;

/// An update that waits for the index's lock, so that the changes after it line up.
struct HeldUp<'a> {
    server: &'a Server,
    lock: File,
    first: TcpStream,
    line: Vec<TcpStream>,
}

impl<'a> HeldUp<'a> {
    fn new(sandbox: &Sandbox, server: &'a Server, changes: &[Value]) -> Self {
        let lock = File::open(sandbox.path("g.hop")).unwrap();
        lock.lock().unwrap();
        let first = server.begin("POST /edges", "{}");
        server.until_logged("waiting for another update");
        let mut line = Vec::new();
        for change in changes {
            line.push(server.begin("POST /edges", &change.to_string()));
            server.until_metric("hopdb_waiting_changes", line.len());
        }
        HeldUp { server, lock, first, line }
    }

    /// The statuses of the changes that lined up, and the updates that they took.
    fn release(self) -> (Vec<u16>, f64) {
        self.lock.unlock().unwrap();
        Reply::read(self.first).answer();
        let statuses = self.line.into_iter().map(|client| Reply::read(client).status).collect();
        (statuses, self.server.metric("hopdb_commits_total") - 1.0)
    }
}

#[test]
fn a_change_is_visible_and_in_the_file_when_its_reply_comes() {
    let sandbox = with_index("a b 1\nb c 1\n", "--undirected --weighted --updatable");
    let server = Server::start(&sandbox, "--allow-updates");
    let raised =
        json!({"remove": [["b", "a"], ["a", "nobody"]], "add": [["a", "b", 5], ["c", 7, "2"]]});
    let version = server.post("/edges", raised);
    assert_eq!((&version["vertices"], &version["edges"]), (&json!(4), &json!(3)));
    assert_eq!(version["digest"], server.get("/health")["digest"]);
    assert_eq!(server.distance("a", "7"), 8);
    assert!(server.log().contains("1 edge to be removed was not there"));

    // A finer unit takes a rebuild, which replaces the file.
    server.post("/edges", json!({"add": [["a", "c", 0.25]]}));
    assert_eq!(server.distance("a", "7"), 2.25);
    drop(server);
    assert_eq!(sandbox.ok("query g.hop a 7"), "2.25\n");
}

#[test]
fn what_was_asked_before_a_change_leaves_no_stale_answer() {
    const VERTICES: u32 = 5000;
    let mut rng = fastrand::Rng::with_seed(25);
    let mut edges: Vec<_> = (1..VERTICES).map(|vertex| [vertex, rng.u32(..vertex)]).collect();
    let graph: String = edges.iter().map(|[a, b]| format!("{a} {b}\n")).collect();
    let sandbox = with_index(&graph, "--undirected --updatable");
    let server = Server::start(&sandbox, "--allow-updates");
    for turn in 0..20 {
        let change = if turn % 4 == 3 {
            json!({"remove": [edges.swap_remove(rng.usize(..edges.len()))]})
        } else {
            json!({"add": [[rng.u32(..VERTICES), rng.u32(..VERTICES + 2)]]})
        };
        server.post("/edges", change);
        let fresh = hopdb::Index::open(sandbox.path("g.hop")).unwrap();
        let source = rng.u32(..VERTICES);
        let all = fresh.distances_from(fresh.vertex(&source.to_string()).unwrap()).unwrap();
        let expected =
            all[..VERTICES as usize].iter().map(|found| found.and_then(|it| it.to_u64()));
        let question = json!({"source": source, "targets": Vec::from_iter(0..VERTICES)});
        let found = &server.post("/distances", question)["distances"];
        assert!(*found == json!(Vec::from_iter(expected)), "turn {turn}");
    }
}

#[test]
fn a_wrong_change_changes_nothing() {
    let sandbox = with_index("a b 1\n", "--weighted --updatable");
    let server = Server::start(&sandbox, "--allow-updates");
    let before = server.get("/health");
    for (edge, words) in [
        (json!(["a", "c"]), "an added edge needs one"),
        (json!(["a", "", 1]), "empty name"),
        (json!(["a", "c", -1]), "is negative"),
        (json!(["a", "c", null]), "not a number"),
        (json!(["a", 1.5, 1]), "1.5 is no name"),
        (json!(["a", "c", 1, 1]), "not 4 values"),
    ] {
        let change = json!({"remove": [["a", "b"]], "add": [["b", "d", 1], edge]});
        server.ask("POST /edges", &change.to_string()).fails(400, words);
    }
    server.ask("POST /edges", r#"{"add": "new.txt"}"#).fails(400, "expected a sequence");
    assert_eq!(server.get("/health"), before);

    let sandbox = with_index("a b\n", "");
    let server = Server::start(&sandbox, "--allow-updates");
    server.ask("POST /edges", r#"{"add": [["b", "c"]]}"#).fails(409, "--updatable");
}

#[test]
fn changes_that_wait_share_an_update_and_hold_up_no_question() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server = Server::start(&sandbox, "--allow-updates --timeout 600");
    let changes: Vec<_> = (9..19).map(|end| json!({"add": [[end, end + 1]]})).collect();
    let held = HeldUp::new(&sandbox, &server, &changes);
    assert_eq!(server.distance("0", "9"), 9);
    assert_eq!(held.release(), (vec![200; 10], 1.0));
    assert_eq!(server.distance("0", "19"), 19);
}

#[test]
fn changes_that_wait_together_keep_their_order_and_their_own_faults() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server = Server::start(&sandbox, "--allow-updates --timeout 600");
    let changes = [
        json!({"add": [[0, 9]], "remove": [[4, 5]]}),
        json!({"add": [[0, 2]], "remove": [["9", "0"]]}),
        json!({"add": [[3, 7], [3, ""]], "remove": [[2, 3]]}),
        json!({"add": [[5, 4]]}),
    ];
    assert_eq!(HeldUp::new(&sandbox, &server, &changes).release().0, [200, 200, 400, 200]);
    assert_eq!(server.distance("0", "9"), 8);
}

#[test]
fn a_change_whose_client_leaves_before_its_turn_is_not_made() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server = Server::start(&sandbox, "--allow-updates --timeout 600");
    let changes = [json!({"add": [[0, 2]]}), json!({"add": [[0, 9]]})];
    let mut held = HeldUp::new(&sandbox, &server, &changes);
    held.line.pop();
    // The first change, the second, and the request that asks.
    server.until_metric("hopdb_connections", 3);
    assert_eq!(held.release(), (vec![200], 1.0));
    assert_eq!(server.distance("0", "9"), 8);
}

#[test]
fn a_change_that_outlasts_the_time_limit_is_said_to_be_uncertain() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server = Server::start(&sandbox, "--allow-updates --timeout 2");
    let held = HeldUp::new(&sandbox, &server, &[]);
    Reply::read(held.first).fails(503, "may yet be made");
}
