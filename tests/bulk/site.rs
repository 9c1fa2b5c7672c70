//! An applied application with no server, and the commands on it.

use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::support::{Proxy, Value};

pub struct Site {
    pub folder: TempDir,
    storage: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Site {
    pub fn new(proxy: &Proxy) -> Self {
        let storage =
            vec![("PORTICO_STORAGE_ENDPOINT", proxy.url.clone()), ("PORTICO_STORAGE_KEY", proxy.access_key_id.clone())];
        Self::on(storage)
    }

    pub fn embedded() -> Self {
        let dynamodb_local = std::env::var("PORTICO_TEST_DYNAMODB").ok();
        Self::on(dynamodb_local.map(|url| ("PORTICO_STORAGE_ENDPOINT", url)).into_iter().collect())
    }

    fn on(storage: Vec<(&'static str, String)>) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), storage };
        site.save("app.portico", super::APP);
        site.run(&["apply", "app.portico"]).prints("Applied");
        site
    }

    pub fn save(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_portico"));
        command.env_clear().stdin(Stdio::null()).current_dir(self.folder.path()).args(args);
        command.envs(self.storage.iter().cloned()).envs([
            ("AWS_ACCESS_KEY_ID", "test"),
            ("AWS_SECRET_ACCESS_KEY", "test"),
            ("AWS_REGION", "us-east-1"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
        ]);
        command
    }

    pub fn run(&self, args: &[&str]) -> Ended {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ended { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn import(&self, entity: &str, name: &str, content: impl AsRef<[u8]>, options: &[&str]) -> Ended {
        self.save(name, content);
        self.run(&[&["import", entity, name], options].concat())
    }

    pub fn records(&self, entity: &str) -> Vec<Value> {
        serde_json::from_str(&self.run(&["export", entity]).prints("[").stdout).unwrap()
    }

    pub fn column(&self, entity: &str, property: &str) -> Vec<Value> {
        self.records(entity).iter().map(|record| record[property].clone()).collect()
    }
}

impl Ended {
    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.code == Some(0) && self.stdout.contains(words), "expected success with {words:?}: {self:#?}");
        self
    }

    #[track_caller]
    pub fn fails(self, words: &[&str]) -> Self {
        let lacking: Vec<_> = words.iter().filter(|words| !self.stderr.contains(**words)).collect();
        assert!(self.code == Some(1) && lacking.is_empty(), "expected failure with {lacking:?}: {self:#?}");
        self
    }
}
