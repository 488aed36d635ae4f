//! The limits on requests, long work, slow clients, and stopping.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::server::{AS_JSON, Reply, Server};
use super::{line, with_index};
use crate::support::Sandbox;

const LEAVES: usize = 20_000;

/// An index without arcs, in which each `within` takes a pass over all vertices.
fn with_star() -> Sandbox {
    with_index(&(1..=LEAVES).map(|leaf| format!("0 {leaf}\n")).collect::<String>(), "--undirected")
}

/// A request that would take many minutes there, and the flags that let it in.
fn endless_within() -> String {
    format!(r#"{{"distance": 0, "sources": [{}1]}}"#, "1,".repeat(1_500_000))
}
const ROOMY: &str = "--max-pairs 9999999 --max-rows 9999999";

/// A request whose head the server has read, and whose body of `length` bytes it waits for.
fn awaited(server: &Server, length: usize) -> TcpStream {
    let headers = format!("{AS_JSON}Expect: 100-continue\r\nContent-Length: {length}\r\n");
    let mut stream = server.send(&format!("POST /distances HTTP/1.1\r\n{headers}\r\n"));
    let mut interim = [0; 25];
    stream.read_exact(&mut interim).unwrap();
    assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
    stream
}

#[test]
fn bodies_lists_and_replies_have_limits() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server =
        Server::start(&sandbox, "--max-body 1K --max-pairs 2 --max-rows 3 --allow-updates");
    let padded = |length: usize| format!(r#"{{"pairs": []}}{}"#, " ".repeat(length - 13));
    server.ask("POST /distances", &padded(1024)).answer();
    // The larger is still being sent when it is refused.
    for length in [1025, 8 << 20] {
        server.ask("POST /distances", &padded(length)).fails(413, "--max-body");
    }
    let head = format!("POST /distances HTTP/1.1\r\n{AS_JSON}Transfer-Encoding: chunked\r\n\r\n");
    let chunks = format!("200\r\n{}\r\n", padded(512)).repeat(3);
    Reply::read(server.send(&(head + &chunks))).fails(413, "--max-body");

    server.post("/distances", json!({"source": 0, "targets": [1, 2]}));
    server.post("/within", json!({"source": 0, "distance": 2}));
    server.post("/within", json!({"source": 0, "distance": 9, "limit": 3}));
    for (path, body, status, flag) in [
        ("/distances", json!({"source": 0, "targets": [1, 2, 3]}), 413, "--max-pairs"),
        ("/within", json!({"sources": [1, 2, 3], "distance": 0}), 413, "--max-pairs"),
        ("/nearest", json!({"source": 0, "among": [1, 2, 3]}), 413, "--max-pairs"),
        ("/edges", json!({"add": [[1, 3]], "remove": [[1, 2], [2, 3]]}), 413, "--max-pairs"),
        ("/within", json!({"source": 0, "distance": 3}), 422, "--max-rows"),
        ("/nearest", json!({"sources": [0, 1], "among": [2, 3], "k": 2}), 422, "--max-rows"),
        ("/path", json!({"source": 0, "target": 3}), 422, "--max-rows"),
        ("/path", json!({"source": 0, "target": 3, "all": true}), 422, "--max-rows"),
    ] {
        server.ask(&format!("POST {path}"), &body.to_string()).fails(status, flag);
    }
}

#[test]
fn a_connection_past_the_limit_is_turned_away_until_another_ends() {
    let sandbox = with_index("a b\n", "");
    let server = Server::start(&sandbox, "--max-connections 2 --timeout 600");
    let health = || Reply::read(server.begin("GET /health", ""));
    // Earlier connections give their seats back a moment after they have ended.
    let mut seated = Vec::new();
    server.until("two seats", || {
        let mut stream = server.send("GET /health HTTP/1.1\r\n\r\n");
        let mut start = [0; 12];
        stream.read_exact(&mut start).unwrap();
        seated.extend(start.ends_with(b"200").then_some(stream));
        seated.len() == 2
    });
    health().fails(503, "--max-connections");
    Reply::read(server.connect()).fails(503, "--max-connections");
    seated.pop();
    server.until("a free seat", || health().status == 200);
}

#[test]
fn huge_requests_let_small_ones_by_and_stop_when_their_clients_leave() {
    let sandbox = with_star();
    // With --disk, a small request needs a worker too.
    for flags in ["", "--disk"] {
        let server = Server::start(&sandbox, &format!("{ROOMY} --threads 1 --timeout 600 {flags}"));
        let mut clients = vec![server.begin("POST /within", &endless_within())];
        server.until_metric("hopdb_jobs", 1);
        let ball = server.post("/within", json!({"source": 1, "distance": 1}));
        assert_eq!(ball["rows"][1]["target"], "0");

        // They take every place for large jobs.
        clients.extend((0..3).map(|_| server.begin("POST /within", &endless_within())));
        server.until_metric("hopdb_jobs", 4);
        assert_eq!(server.distance("1", "2"), 2);
        drop(clients);
        server.until_metric("hopdb_jobs", 0);
    }
}

#[test]
fn slow_work_and_slow_clients_end_at_the_time_limit() {
    let sandbox = with_star();
    let server = Server::start(&sandbox, &format!("{ROOMY} --timeout 2"));
    let silent = [server.connect(), server.send("GET /health HTTP/1.1\r\nHo")];
    let without_body = awaited(&server, 9);
    // Its replies come to far more than the system buffers.
    let _deaf = server.send(&"GET /openapi.json HTTP/1.1\r\n\r\n".repeat(2000));
    server.ask("POST /within", &endless_within()).fails(503, "--timeout");
    Reply::read(without_body).fails(408, "--timeout");
    for mut stream in silent {
        assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    }
    server.until_metric("hopdb_jobs", 0);
    server.until_metric("hopdb_connections", 1);
}

#[test]
fn a_signal_lets_the_requests_under_way_finish() {
    let sandbox = with_index("a b\n", "");
    let body = r#"{"pairs": [["a", "b"]]}"#;
    for signal in ["TERM", "INT"] {
        let server = Server::start(&sandbox, "--timeout 600");
        let _idle = server.connect();
        let mut under_way = awaited(&server, body.len());
        server.process.signal(signal);
        server.until_logged("stopping");
        under_way.write_all(body.as_bytes()).unwrap();
        assert_eq!(Reply::read(under_way).answer(), json!({"distances": [1]}));
        assert_eq!(server.process.end().0, Some(0));
    }
}

#[test]
fn a_second_signal_does_not_wait() {
    let sandbox = with_index("a b\n", "");
    let server = Server::start(&sandbox, "--timeout 600");
    let _under_way = awaited(&server, 9);
    server.process.signal("TERM");
    server.until_logged("stopping");
    server.process.signal("TERM");
    assert_eq!(server.process.end().0, Some(1));
}
