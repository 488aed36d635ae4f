//! Who gets an answer.

use std::net::TcpListener;

use super::server::{AS_JSON, Server};
use super::with_index;

const CHANGE: &str = r#"{"add": [["b", "c"]]}"#;

#[test]
fn a_web_page_can_neither_read_nor_change() {
    let sandbox = with_index("a b\n", "--updatable");
    let server = Server::start(&sandbox, "--allow-updates --allow-host graph.test");
    for (headers, words) in [
        ("Host: page.test:4680", "Host"),
        ("Host: localhost.page.test", "Host"),
        ("Host: 127.0.0.1.page.test:80", "Host"),
        ("Host: localhost\r\nHost: page.test", "Host"),
        ("Host: localhost\r\nOrigin: http://page.test", "web pages"),
        ("Host: localhost\r\nOrigin: null", "web pages"),
        ("Host: localhost\r\nSec-Fetch-Site: cross-site", "web pages"),
    ] {
        let headers = format!("{headers}\r\n{AS_JSON}");
        server.ask_with("GET /distance?source=a&target=b", &headers, "").fails(403, words);
        server.ask_with("POST /edges", &headers, CHANGE).fails(403, words);
    }
    for form in ["text/plain", "text/plain; application/json", "multipart/form-data", ""] {
        let headers = format!("Content-Type: {form}\r\n");
        server.ask_with("POST /edges", &headers, CHANGE).fails(415, "application/json");
    }
    server.ask_with("POST /edges", "", CHANGE).fails(415, "application/json");

    for host in ["LocalHost:1", "127.0.0.1", "[::1]", "[::1]:4680", "Graph.test:80"] {
        let headers = format!("Host: {host}\r\nSec-Fetch-Site: none\r\n");
        assert_eq!(server.ask_with("GET /health", &headers, "").answer()["edges"], 1);
    }
    let with_charset = "Content-Type: Application/JSON; charset=utf-8\r\n";
    assert_eq!(server.ask_with("POST /edges", with_charset, CHANGE).answer()["edges"], 2);
}

#[test]
fn with_a_token_every_route_needs_it() {
    let sandbox = with_index("a b\n", "");
    sandbox.write("token", "sesame\r\n");
    let flags = "--listen 0.0.0.0:0 --token-file token";
    let server = Server::start_with(&sandbox, flags, "Authorization: Bearer sesame\r\n");
    for (path, methods) in server.api.0["paths"].as_object().unwrap() {
        let method = methods.as_object().unwrap().keys().next().unwrap().to_uppercase();
        let reply = server.ask_with(&format!("{method} {path}"), AS_JSON, "{}");
        reply.fails(401, "Authorization: Bearer");
        assert_eq!(reply.header("www-authenticate"), Some("Bearer"));
    }
    for wrong in ["Bearer sesam", "Bearer sesame!", "Bearer Sesame", "Bearer ", "Basic sesame"] {
        let reply = server.ask_with("GET /health", &format!("Authorization: {wrong}\r\n"), "");
        assert_eq!(reply.status, 401, "{wrong}");
    }
    let elsewhere = "Host: graph.test\r\nAuthorization: bearer sesame\r\n";
    assert_eq!(server.ask_with("GET /health", elsewhere, "").answer()["status"], "ok");
    assert!(!server.log().contains("sesam"));
}

#[test]
fn only_loopback_is_served_without_a_token_or_a_waiver() {
    let sandbox = with_index("a b\n", "");
    for address in ["0.0.0.0:0", "[::]:0"] {
        sandbox.fails(
            &format!("serve g.hop --listen {address}"),
            2,
            &["--token-file", "--no-token"],
        );
    }
    let has_ipv6 = TcpListener::bind("[::1]:0").is_ok();
    for listen in
        ["0.0.0.0:0 --no-token", "localhost:0"].into_iter().chain(has_ipv6.then_some("[::1]:0"))
    {
        let server = Server::start_with(&sandbox, &format!("--listen {listen}"), "");
        assert_eq!(server.distance("a", "b"), 1);
        server.ask_with("GET /health", "Host: page.test\r\n", "").fails(403, "--allow-host");
        server.ask("POST /edges", CHANGE).fails(403, "--allow-updates");
    }
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let sandbox = with_index("a b\n", "");
    sandbox.write("empty", "\n");
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = format!("g.hop --listen {}", holder.local_addr().unwrap());
    for (call, code, words) in [
        (taken.as_str(), 1, "cannot listen on 127.0.0.1"),
        ("g.txt --listen 127.0.0.1:0", 1, "not a hopdb index"),
        ("g.hop --token-file empty", 1, "must hold one token"),
        ("g.hop --token-file lost", 1, "cannot read lost"),
        ("g.hop --listen 4680", 2, "127.0.0.1:4680"),
        ("g.hop --timeout 0", 2, "above 0"),
        ("g.hop --allow-host graph.test:80", 2, "without a scheme or a port"),
    ] {
        sandbox.fails(&format!("serve {call}"), code, &[words]);
    }
}
