//! A running server, and a plain client that holds every exchange to the server's `/openapi.json`.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::openapi::OpenApi;
use crate::running::Running;
use crate::support::Sandbox;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub const AS_JSON: &str = "Content-Type: application/json\r\n";

pub struct Server {
    pub process: Running,
    pub address: SocketAddr,
    /// The header lines of the requests that name none.
    usual_headers: String,
    log: PathBuf,
    pub api: OpenApi,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Server {
    /// Serves `g.hop`.
    pub fn start(sandbox: &Sandbox, flags: &str) -> Self {
        Server::start_with(sandbox, &format!("--listen 127.0.0.1:0 {flags}"), "")
    }

    pub fn start_with(sandbox: &Sandbox, flags: &str, headers: &str) -> Self {
        let log = sandbox.path("log");
        let mut command = sandbox.command(&format!("serve g.hop {flags}"));
        command.stdout(Stdio::piped()).stderr(File::create(&log).unwrap());
        let mut process = Running::of(command.spawn().unwrap());
        let mut line = String::new();
        BufReader::new(process.child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let Some(address) = line.strip_prefix("listening on http://") else {
            panic!("it said {line:?} and {:?}", std::fs::read_to_string(&log));
        };
        let mut address: SocketAddr = address.trim_end().parse().unwrap();
        if address.ip().is_unspecified() {
            address.set_ip([127, 0, 0, 1].into());
        }
        let usual_headers = format!("Host: {address}\r\n{AS_JSON}{headers}");
        let mut server = Server { process, address, usual_headers, log, api: OpenApi(Value::Null) };
        server.api = OpenApi(Reply::read(server.begin("GET /openapi.json", "")).json());
        server
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    /// Sends bytes that need not be a whole request.
    pub fn send(&self, text: &str) -> TcpStream {
        let mut stream = self.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    /// Sends a request, such as `GET /health`, and leaves its reply unread.
    pub fn begin(&self, request: &str, body: &str) -> TcpStream {
        self.send(&message(request, &self.usual_headers, body))
    }

    #[track_caller]
    pub fn ask_with(&self, request: &str, headers: &str, body: &str) -> Reply {
        let reply = Reply::read(self.send(&message(request, headers, body)));
        self.api.check(request, body, &reply);
        reply
    }

    #[track_caller]
    pub fn ask(&self, request: &str, body: &str) -> Reply {
        self.ask_with(request, &self.usual_headers, body)
    }

    /// The answer to a request that must succeed.
    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.ask(&format!("GET {path}"), "").answer()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.ask(&format!("POST {path}"), &body.to_string()).answer()
    }

    #[track_caller]
    pub fn distance(&self, source: &str, target: &str) -> Value {
        self.get(&format!("/distance?source={source}&target={target}"))["distance"].take()
    }

    #[track_caller]
    pub fn metric(&self, series: &str) -> f64 {
        let page = self.ask("GET /metrics", "").body;
        let value = page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in {page}")).parse().unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn until(&self, what: &str, mut holds: impl FnMut() -> bool) {
        let began = Instant::now();
        while !holds() {
            assert!(began.elapsed() < PATIENCE, "never {what}; the log is {}", self.log());
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    #[track_caller]
    pub fn until_metric(&self, series: &str, value: usize) {
        self.until(&format!("{series} {value}"), || self.metric(series) == value as f64);
    }

    #[track_caller]
    pub fn until_logged(&self, words: &str) {
        self.until(words, || self.log().contains(words));
    }
}

fn message(request: &str, headers: &str, body: &str) -> String {
    let length = body.len();
    format!(
        "{request} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
    )
}

impl Reply {
    /// Reads until the server closes the connection.
    #[track_caller]
    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap_or_else(|| panic!("got {text:?}"));
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        Reply { status, head: head.into(), body: body.into() }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }

    #[track_caller]
    pub fn answer(&self) -> Value {
        assert_eq!(self.status, 200, "{self:?}");
        self.json()
    }

    /// Asserts that it is an error of this status, with `words` in its message.
    #[track_caller]
    pub fn fails(&self, status: u16, words: &str) {
        let has_words = self.json()["error"].as_str().is_some_and(|error| error.contains(words));
        assert!(self.status == status && has_words, "{status} and {words:?} in {self:?}");
    }
}
