//! Runs the real binary in a directory of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Sandbox(tempfile::TempDir);

/// What a finished command did.
#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// One that has a file of the real data's `folder`, under its own name. `path` may lead into it.
    pub fn with_data(folder: &str, path: &str) -> Self {
        let sandbox = Sandbox::new();
        let file = path.split_once('/').map_or(path, |(file, _)| file);
        sandbox.link_data(&format!("{folder}/{file}"), file);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Makes a file of the real data appear as `name`. `HOPDB_DATA` says where that data is.
    pub fn link_data(&self, file: &str, name: &str) {
        std::os::unix::fs::symlink(data(file), self.path(name)).unwrap();
    }

    /// `hopdb` with `line`, split at spaces, as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hopdb"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.pipe(line, b"")
    }

    /// Runs `hopdb` with `input` as its standard input.
    pub fn pipe(&self, line: &str, input: &[u8]) -> Ran {
        let mut command = self.command(line);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The command may end without reading.
            scope.spawn(move || stdin.write_all(input).is_ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(0), "hopdb {line}: {}", ran.stderr);
        ran.stdout
    }

    /// Asserts that a command exits with `code` and that its message has all of `words`.
    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(code), "hopdb {line}: {ran:?}");
        assert!(
            words.iter().all(|word| ran.stderr.contains(word)),
            "hopdb {line}: {words:?} in {ran:?}"
        );
    }
}

/// A file of the real data. A relative `HOPDB_DATA` starts at the project's root.
pub fn data(file: &str) -> PathBuf {
    let folder =
        std::env::var_os("HOPDB_DATA").expect("HOPDB_DATA must name the folder of real graphs");
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(file);
    assert!(path.exists(), "{} is missing", path.display());
    path
}
