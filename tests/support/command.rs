//! Runs the `portico` command, cut off from the environment of whoever runs the tests.

use std::process::{Command, Stdio};

use serde_json::Value;

/// The value that tests give `@secret.{secret}`.
pub fn key(secret: &str) -> String {
    format!("test-key-{secret}-0123456789abcdef")
}

/// The server that holds the tables in place of the embedded one, with a database for each access key.
pub fn dynamodb_local() -> Option<String> {
    const VARIABLE: &str = "PORTICO_TEST_DYNAMODB";
    std::env::var(VARIABLE).ok().map(|url| portico::local::loopback_origin(VARIABLE, &url).unwrap())
}

pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_portico"));
    command.env_clear().stdin(Stdio::null()).envs([
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
        ("AWS_REGION", "us-east-1"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
        ("NO_COLOR", "1"),
    ]);
    command
}

pub fn portico(args: &[&str]) -> Run {
    Run::of(command().args(args))
}

/// Runs `portico SUBCOMMAND FILE ARGS...` on a file that holds `source`.
pub fn portico_on(subcommand: &str, source: &str, args: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("app.portico");
    std::fs::write(&file, source).unwrap();
    Run::of(command().arg(subcommand).arg(file).args(args))
}

/// A command that has ended.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "exit code, after:\n{}{}", self.stdout, self.stderr);
        self
    }

    /// One of the two streams holds `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let said = self.stdout.contains(words) || self.stderr.contains(words);
        assert!(said, "expected {words:?} in:\n{}{}", self.stdout, self.stderr);
        self
    }

    /// It succeeded, with `words` on standard output.
    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.code == Some(0) && self.stdout.contains(words), "expected success with {words:?}: {self:#?}");
        self
    }

    /// It failed, with all of `words` on standard error.
    #[track_caller]
    pub fn fails(self, words: &[&str]) -> Self {
        let lacking: Vec<_> = words.iter().filter(|words| !self.stderr.contains(**words)).collect();
        assert!(self.code == Some(1) && lacking.is_empty(), "expected failure with {lacking:?}: {self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }
}

/// The compiler's messages, without the source lines that it quotes.
#[derive(Debug)]
pub struct Diagnostics {
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
}

/// Runs `portico check`, which must exit with 1 exactly when it reports errors.
#[track_caller]
pub fn check(source: &str) -> Diagnostics {
    let run = portico_on("check", source, &["--format", "json"]);
    let report = run.json();
    let messages = |severity: &str| -> Vec<String> {
        let all = report["diagnostics"].as_array().unwrap().iter();
        all.filter(|one| one["severity"] == severity).map(|one| one["message"].as_str().unwrap().to_owned()).collect()
    };
    let diagnostics = Diagnostics { errors: messages("error"), warnings: messages("warning") };
    run.exits(i32::from(!diagnostics.errors.is_empty()));
    diagnostics
}

impl Diagnostics {
    #[track_caller]
    pub fn compiles(self) -> Self {
        assert!(self.errors.is_empty(), "{self:#?}");
        self
    }

    /// There is one error, and it holds all of `words`.
    #[track_caller]
    pub fn refuses(self, words: &[&str]) {
        let named = matches!(&self.errors[..], [error] if words.iter().all(|word| error.contains(word)));
        assert!(named, "expected one error with {words:?}, got {self:#?}");
    }
}
