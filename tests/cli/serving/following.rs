//! The index's file changes while it is served.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::json;

use super::server::Server;
use super::{build, line, with_index};
use crate::support::Sandbox;

fn replace(sandbox: &Sandbox, bytes: &[u8]) {
    sandbox.write("next", bytes);
    fs::rename(sandbox.path("next"), sandbox.path("g.hop")).unwrap();
}

/// A sound index of a longer line, and a copy whose damage does not show when it is opened.
fn sound_and_damaged(sandbox: &Sandbox) -> [Vec<u8>; 2] {
    build(sandbox, &line(300), "--undirected --no-reduce --rank degree", "other.hop");
    let sound = sandbox.read("other.hop");
    let mut damaged = sound.clone();
    damaged[sound.len() - 200] ^= 1;
    sandbox.write("other.hop", &damaged);
    assert!(hopdb::Index::open(sandbox.path("other.hop")).unwrap().verify().is_err());
    [sound, damaged]
}

/// Sets the flag also if the test fails.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[test]
fn updates_and_builds_are_followed_without_a_failed_request() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let server = Server::start(&sandbox, "");
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let _over = SetOnDrop(&is_over);
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                let both = server.post("/distances", json!({"pairs": [[0, 9], [9, 0]]}));
                assert_eq!(both["distances"][0], both["distances"][1]);
                std::thread::yield_now();
            }
        });
        sandbox.write("new", "0 5\n");
        sandbox.ok("update g.hop --add new");
        server.until("the update", || server.distance("0", "9") == 5);
        assert_eq!(server.get("/stats")["changes"], 1);
        sandbox.ok("update g.hop --rebuild");
        server.until("the rebuild", || server.get("/stats")["changes"] == 0);
        build(&sandbox, "9 x\nx 0\n", "--undirected", "g.hop");
        server.until("the build", || server.distance("0", "9") == 2);
    });
    assert!(server.metric("hopdb_reloads_total") >= 3.0);
    assert!(!server.log().contains("WARN"), "{}", server.log());
}

#[test]
fn a_file_that_is_damaged_or_gone_leaves_the_earlier_index_served() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    let [sound, damaged] = sound_and_damaged(&sandbox);
    let server = Server::start(&sandbox, "--allow-updates");
    for (bytes, words) in [
        (Some(&damaged[..]), "fails its check"),
        (Some(&sound[..sound.len() / 2]), "should have"),
        (Some(b"0 1\n"), "not a hopdb index"),
        (None, "cannot open"),
    ] {
        match bytes {
            Some(bytes) => replace(&sandbox, bytes),
            None => fs::remove_file(sandbox.path("g.hop")).unwrap(),
        }
        server.until(words, || server.get("/health")["problem"].to_string().contains(words));
        assert_eq!(server.get("/health")["status"], "stale");
        assert_eq!(server.metric("hopdb_stale"), 1.0);
        assert_eq!(server.distance("0", "9"), 9);
        server.ask("POST /edges", r#"{"add": [[0, 9]]}"#).fails(503, words);
        assert_eq!(server.log().matches(words).count(), 1, "{}", server.log());
    }
    replace(&sandbox, &sound);
    server.until("well again", || server.get("/health")["status"] == "ok");
    assert_eq!(server.distance("0", "300"), 300);
}

#[test]
fn a_file_that_is_overwritten_in_place_is_not_served_until_it_is_sound() {
    let sandbox = with_index(&line(9), "--undirected");
    let [sound, damaged] = sound_and_damaged(&sandbox);
    let server = Server::start(&sandbox, "");
    for bytes in [&damaged[..], b""] {
        sandbox.write("g.hop", bytes);
        server.until("refused", || server.ask("GET /health", "").status == 503);
        server.ask("GET /distance?source=0&target=9", "").fails(503, "overwritten in place");
        sandbox.write("g.hop", &sound);
        server.until("well again", || server.ask("GET /health", "").status == 200);
        assert_eq!(server.distance("0", "300"), 300);
    }
}

#[test]
fn damage_stops_the_start_or_else_only_the_requests_that_meet_it() {
    let sandbox = Sandbox::new();
    let [_, damaged] = sound_and_damaged(&sandbox);
    sandbox.write("g.hop", damaged);
    sandbox.fails("serve g.hop --listen 127.0.0.1:0", 1, &["g.hop is damaged"]);
    let server = Server::start(&sandbox, "--no-verify --log-format json");
    server.ask("POST /within", r#"{"source": 0, "distance": "inf"}"#).fails(500, "is damaged");
    assert_eq!(server.distance("1", "2"), 1);
    let last: serde_json::Value = server.log().lines().last().unwrap().parse().unwrap();
    assert_eq!((&last["level"], &last["event"]), (&json!("ERROR"), &json!("error")));
}
