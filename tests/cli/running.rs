//! Builds that are held still at a known point, without sleeps, to be looked at or stopped.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::Value;

use crate::support::Sandbox;

/// A process that is killed when this is dropped.
pub struct Running {
    pub child: Child,
    log: Option<BufReader<ChildStderr>>,
}

impl Running {
    /// Its standard input is a pipe that stays open.
    pub fn start(sandbox: &Sandbox, line: &str) -> Self {
        Running::spawn(sandbox.command(line).stderr(Stdio::piped()))
    }

    pub fn spawn(command: &mut Command) -> Self {
        Running::of(command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap())
    }

    pub fn of(mut child: Child) -> Self {
        Running { log: child.stderr.take().map(BufReader::new), child }
    }

    /// Reads its log up to a line that has `words`.
    pub fn until(mut self, words: &str) -> Self {
        let mut seen = String::new();
        while !seen.contains(words) {
            let read = self.log.as_mut().unwrap().read_line(&mut seen).unwrap();
            assert!(read > 0, "no {words:?} in {seen}");
        }
        self
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for its end, and gives its exit code and the rest of its log.
    pub fn end(mut self) -> (Option<i32>, String) {
        let _open = self.child.stdin.take();
        let mut rest = String::new();
        if let Some(log) = &mut self.log {
            log.read_to_string(&mut rest).unwrap();
        }
        (self.child.wait().unwrap().code(), rest)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A sandbox with a path of 1,000 vertices in `path.txt`, and its index in `expected.hop`.
pub fn with_path() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("path.txt", (1..1000).map(|to| format!("{} {to}\n", to - 1)).collect::<String>());
    sandbox.ok("build path.txt --undirected --no-reduce -o expected.hop");
    sandbox
}

pub const BUILD_PATH: &str = "build path.txt --undirected --no-reduce -o g.hop";

/// A build of the path that is past its third iteration. It cannot finish, because stepping logs
/// far more than a pipe holds.
pub fn mid_build(sandbox: &Sandbox) -> Running {
    let line = format!("{BUILD_PATH} --strategy stepping --log-format json");
    Running::start(sandbox, &line).until("iteration 4 (")
}

/// Waits until the build in `work_dir` has written its first manifest.
pub fn await_manifest(sandbox: &Sandbox, build: &mut Running, work_dir: &str) {
    while sandbox.run(&format!("status {work_dir}")).code != Some(0) {
        assert_eq!(build.child.try_wait().unwrap(), None, "the build has ended");
    }
}

#[track_caller]
pub fn json(sandbox: &Sandbox, line: &str) -> Value {
    serde_json::from_str(&sandbox.ok(&format!("{line} --json"))).unwrap()
}

#[track_caller]
pub fn assert_built(sandbox: &Sandbox) {
    assert!(sandbox.read("g.hop") == sandbox.read("expected.hop"), "the index differs");
    assert!(!sandbox.path("g.hop.work").exists());
}

pub fn file_names(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(sandbox.path(folder)).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

/// Runs `script` in the sandbox with `hopdb` on the path, and gives its exit code and its errors.
pub fn shell(sandbox: &Sandbox, script: &str) -> (Option<i32>, String) {
    let folder = std::path::Path::new(env!("CARGO_BIN_EXE_hopdb")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    let ran = shell.args(["-c", script]).env("PATH", path).current_dir(sandbox.path("")).output();
    let ran = ran.unwrap();
    (ran.status.code(), String::from_utf8(ran.stderr).unwrap())
}
