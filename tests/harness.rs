//! Firms for tests: each a real home, driven through the real binary.

use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub fn tenon() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tenon"));
    command
        .env_remove("TENON_HOME")
        .env_remove("TENON_URL")
        .env_remove("TENON_TOKEN")
        .stdin(Stdio::null());
    command
}

/// Splits a command line at spaces, but not within single quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut quoted = false;
    let parts = line.split(|letter| {
        quoted ^= letter == '\'';
        letter == ' ' && !quoted
    });
    parts
        .filter(|part| !part.is_empty())
        .map(|part| part.replace('\'', ""))
        .collect()
}

pub fn sample(name: &str) -> String {
    format!("'{}/samples/{name}'", env!("CARGO_MANIFEST_DIR"))
}

pub fn sample_text(name: &str) -> String {
    std::fs::read_to_string(sample(name).trim_matches('\'')).unwrap()
}

/// sled writes its snapshot anew when it is opened, and its length varies by up to this.
pub const SLED_SLACK: u64 = 2048;

/// The bytes of all files in a folder.
pub fn size(folder: &Path) -> u64 {
    let length = |path: &PathBuf| path.metadata().unwrap().len();
    files(folder).iter().map(length).sum()
}

/// Waits until something holds. The deadline only ends a test that would hang.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !holds() {
        assert!(Instant::now() < deadline, "never came true: {what}");
        std::thread::sleep(Duration::from_millis(30));
    }
}

/// One text field of each entry of a list, sorted.
#[track_caller]
pub fn field(list: &Value, key: &str) -> Vec<String> {
    let all = list.as_array().unwrap_or_else(|| panic!("no list: {list}"));
    let mut found: Vec<String> = all
        .iter()
        .map(|entry| entry[key].as_str().unwrap_or_default().to_owned())
        .collect();
    found.sort();
    found
}

/// A process that ends with its test.
pub struct Running(pub Child);

#[cfg(unix)]
impl Running {
    /// Sends what Ctrl-C does.
    pub fn interrupt(&self) {
        let id = self.0.id().to_string();
        Command::new("sh")
            .args(["-c", "kill -INT $0", &id])
            .status()
            .unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Firm {
    pub name: String,
    server: Option<Running>,
    /// What `serve` printed when it was ready.
    pub ready: Value,
    folder: tempfile::TempDir,
}

impl Firm {
    pub fn new(name: &str) -> Self {
        let firm = Self {
            name: name.to_owned(),
            server: None,
            ready: Value::Null,
            folder: tempfile::tempdir().unwrap(),
        };
        firm.ok(&format!("init {name}"));
        firm
    }

    /// A firm whose node is running.
    pub fn serving(name: &str) -> Self {
        let mut firm = Self::new(name);
        firm.serve("");
        firm
    }

    /// A file in the folder in which the firm's commands run.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn home(&self) -> PathBuf {
        self.path("home")
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = tenon();
        command
            .current_dir(self.folder.path())
            .args(["--home", "home"])
            .args(words(line));
        command
    }

    pub fn output(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Runs a command with `--json`, and returns its answer and what it said on standard error.
    #[track_caller]
    pub fn exits(&self, status: i32, line: &str) -> (Value, String) {
        let output = self.output(&format!("--json {line}"));
        let remarks = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{}: tenon {line}\n{remarks}",
            self.name
        );
        (
            serde_json::from_slice(&output.stdout).unwrap_or(Value::Null),
            remarks,
        )
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Value {
        self.exits(0, line).0
    }

    /// Runs a command that must fail with a cause that says this, and a next step.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str, says: &str) {
        let (answer, remarks) = self.exits(status, line);
        assert!(
            answer.is_null() && remarks.contains(says) && remarks.contains("hint:"),
            "tenon {line}\n{remarks}"
        );
    }

    /// What a person sees on standard output.
    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        let output = self.output(line);
        assert!(
            output.status.success(),
            "tenon {line}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn apply(&self, definitions: &str) -> Value {
        self.write("definitions.toml", definitions);
        self.ok("apply definitions.toml")
    }

    #[track_caller]
    pub fn serve(&mut self, flags: &str) {
        self.stop();
        let mut server = Running(
            self.command(&format!("--json serve {flags}"))
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let mut line = String::new();
        BufReader::new(server.0.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        self.ready = serde_json::from_str(&line).expect("serve prints one line when it is ready");
        self.server = Some(server);
    }

    /// Kills the node without warning.
    pub fn stop(&mut self) {
        self.server = None;
    }

    /// Ends the node as Ctrl-C does, so that its partners need not wait for a timeout. Where there
    /// are no signals it is killed.
    pub fn interrupt(&mut self) {
        #[cfg(unix)]
        {
            let server = self.server.as_mut().unwrap();
            server.interrupt();
            assert!(server.0.wait().unwrap().success());
        }
        self.stop();
    }

    /// Has this firm join what `owner` shares: an address, and any flags of `share`.
    #[track_caller]
    pub fn join(&self, owner: &Self, share: &str) -> Value {
        let ticket = owner.ok(&format!("share {share} --to {}", self.name));
        self.ok(&format!("join {}", ticket["ticket"].as_str().unwrap()))
    }

    /// The bytes of every log, which are the whole record.
    pub fn record(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let mut logs = files(&self.home());
        logs.retain(|path| path.extension().is_some_and(|extension| extension == "log"));
        logs.into_iter()
            .map(|path| (path.clone(), std::fs::read(path).unwrap()))
            .collect()
    }
}

/// Every file in a folder and within it, sorted.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut found: Vec<PathBuf> = entries
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect();
    found.sort();
    found
}

/// Holds a file of the project against what the code gives today. `UPDATE=1` writes it instead.
#[track_caller]
pub fn assert_current(name: &str, text: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(&path, text).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap_or_default();
    let differing = stored.lines().zip(text.lines()).find(|(a, b)| a != b);
    assert!(
        stored == text,
        "{name} differs at {differing:?}; UPDATE=1 writes it anew"
    );
}
