//! A real `sadari-target` process on loopback.

use crate::assert_has;
use crate::support::{Ran, Scratch, fixture, sadari};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const COUNTER: &str = "PROGRAM p VAR_INPUT divisor : DINT := 1; END_VAR VAR n, twin, share : DINT; END_VAR\nn := n + 1; twin := n;\nshare := n / divisor;\nEND_PROGRAM";

pub(crate) struct Agent {
    process: Child,
    pub(crate) address: String,
    pub(crate) state: PathBuf,
}

impl Agent {
    pub(crate) fn start(state: PathBuf) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sadari-target-under-test"));
        let mut process = command
            .arg("--state")
            .arg(&state)
            .args(["--listen", "127.0.0.1:0"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { process, address: line.strip_prefix("listening on ").unwrap().into(), state }
    }

    fn with_key(&self, key: &Path, words: &[&str]) -> Ran {
        let link: [&dyn AsRef<std::ffi::OsStr>; 4] = [&"--target", &self.address, &"--key", &key];
        sadari(&words.iter().map(|word| word as _).chain(link).collect::<Vec<_>>())
    }

    #[track_caller]
    pub(crate) fn ask(&self, words: &[&str]) -> String {
        let ran = self.with_key(&self.state.join("engineer.key"), words);
        assert_eq!(ran.status, 0, "{}", ran.err);
        ran.out
    }

    fn count(&self) -> u32 {
        let values = self.ask(&["target", "read", "n", "main.twin"]);
        let count = values.lines().next().unwrap().strip_prefix("n = ").unwrap();
        assert_eq!(values, format!("n = {count}\nmain.twin = {count}\n"), "values come from one scan");
        count.parse().unwrap()
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

#[track_caller]
pub(crate) fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came to hold");
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn with_counter(scratch: &Scratch) -> Agent {
    let agent = Agent::start(scratch.path("state"));
    agent.ask(&["download", scratch.file("counter.st", COUNTER).to_str().unwrap()]);
    agent
}

#[test]
fn download_start_read_stop() {
    let scratch = Scratch::new();
    let agent = with_counter(&scratch);
    assert_has!(agent.ask(&["target", "status"]), "mode: STOP", "program: counter");
    assert_eq!(agent.count(), 0);
    assert_has!(agent.ask(&["target", "start", "--json"]), r#""mode":"RUN""#);
    let first = agent.count();
    eventually(|| agent.count() > first + 2);
    assert_has!(agent.ask(&["target", "stop"]), &format!("scans: {}\n", agent.count()), "mode: STOP");
}

#[test]
fn a_fault_stops_the_program_and_says_where() {
    let scratch = Scratch::new();
    let agent = with_counter(&scratch);
    agent.ask(&["target", "write", "divisor=0"]);
    agent.ask(&["target", "start"]);
    eventually(|| agent.ask(&["target", "status"]).contains("mode: FAULT"));
    assert_has!(agent.ask(&["target", "status"]), "fault: POU `p`, line 3: division by zero");
    assert_has!(agent.ask(&["target", "start"]), "mode: RUN");
}

#[test]
fn only_the_right_key_gets_in() {
    let scratch = Scratch::new();
    let (agent, other) = (with_counter(&scratch), Agent::start(scratch.path("other")));
    let key = std::fs::read_to_string(agent.state.join("engineer.key")).unwrap();
    let secret = key.split_whitespace().nth(3).unwrap();
    let guessed = scratch.file("guessed.key", key.replace(secret, &"0".repeat(64)));
    for (key, cause) in [
        (guessed, "does not accept this key"),
        (other.state.join("engineer.key"), "another target"),
        (agent.state.join("observer.key"), "observer's key cannot"),
    ] {
        for words in [
            &["target", "start"][..],
            &["target", "write", "n=5"],
            &["download", fixture("formats/project-1.ron").to_str().unwrap()],
        ] {
            let ran = agent.with_key(&key, words);
            assert_eq!(ran.status, 2);
            assert_has!(ran.err, cause);
        }
    }
    assert_has!(
        agent.with_key(&agent.state.join("observer.key"), &["target", "status"]).out,
        "mode: STOP",
        "program: counter"
    );
    assert_eq!(agent.count(), 0);
    #[cfg(unix)]
    for name in ["engineer.key", "observer.key", "private.der"] {
        assert_eq!(
            std::os::unix::fs::PermissionsExt::mode(&agent.state.join(name).metadata().unwrap().permissions()) & 0o777,
            0o600
        );
    }
}

#[test]
fn a_peer_without_tls_is_dropped() {
    let scratch = Scratch::new();
    let agent = with_counter(&scratch);
    let mut stream = std::net::TcpStream::connect(&agent.address).unwrap();
    // A Start request, in the clear.
    stream.write_all(&[1, 0, 0, 0, 1]).unwrap();
    let _ = stream.read_to_end(&mut Vec::new());
    assert_has!(agent.ask(&["target", "status"]), "mode: STOP");
}

#[test]
fn a_removed_key_is_revoked_and_made_anew() {
    let scratch = Scratch::new();
    let agent = with_counter(&scratch);
    let old = scratch.path("old.key");
    std::fs::rename(agent.state.join("engineer.key"), &old).unwrap();
    assert_eq!(agent.with_key(&old, &["target", "status"]).status, 2);
    drop(agent);
    let agent = Agent::start(scratch.path("state"));
    assert_eq!(agent.with_key(&old, &["target", "status"]).status, 2);
    assert_has!(agent.ask(&["target", "status"]), "program: counter");
}

#[test]
fn program_format_1_loads_and_a_corrupt_one_is_reported() {
    let scratch = Scratch::new();
    let mut stored = std::fs::read(fixture("formats/program-1.bin")).unwrap();
    let restart = |stored: &[u8]| {
        std::fs::create_dir_all(scratch.path("state")).unwrap();
        scratch.file("state/program.bin", stored);
        Agent::start(scratch.path("state"))
    };
    let agent = restart(&stored);
    agent.ask(&["target", "start"]);
    eventually(|| agent.ask(&["target", "read", "total", "last.tag"]) == "total = 28\nlast.tag = 'n14'\n");
    drop(agent);
    stored[100] ^= 1;
    assert_has!(restart(&stored).ask(&["target", "status"]), "program: none", "program.bin is corrupt");
}

#[test]
fn key_format_1_reads() {
    assert!(sadari_target::KeyFile::read(&fixture("formats/key-1.txt")).is_ok());
    assert!(sadari_target::KeyFile::read(&fixture("formats/project-1.ron")).is_err());
}
