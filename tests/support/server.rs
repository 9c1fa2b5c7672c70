//! A `portico dev` process with a port and a data folder of its own.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};

use tempfile::TempDir;

use super::command::{Run, command, dynamodb_local};
use super::{Client, Proxy, eventually, key};

/// How to start a server.
pub struct Dev {
    folder: TempDir,
    path: PathBuf,
    flags: Vec<String>,
    env: Vec<(String, String)>,
}

impl Dev {
    /// Serves `source`, with [`key`] as the value of each of its secrets.
    pub fn new(source: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("source")).unwrap();
        let path = folder.path().join("source/app.portico");
        let mut dev = Self { folder, path, flags: Vec::new(), env: Vec::new() };
        dev.save(source);
        dev
    }

    /// Serves a file or folder where it lies, and gives it no secrets.
    pub fn at(path: PathBuf) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), path, flags: Vec::new(), env: Vec::new() }
    }

    pub fn flag(mut self, flag: &str) -> Self {
        self.flags.push(flag.to_owned());
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Uses the proxy's storage in place of the embedded one.
    pub fn through(self, proxy: &Proxy) -> Self {
        self.env("PORTICO_STORAGE_ENDPOINT", &proxy.url).env("PORTICO_STORAGE_KEY", &proxy.access_key_id)
    }

    pub fn start(self) -> Server {
        let mut server = Server { child: self.spawn(), dev: self, url: String::new() };
        server.wait_until_ready();
        server
    }

    fn save(&mut self, source: &str) {
        assert!(self.path.starts_with(self.folder.path()), "only a test's own source may be rewritten");
        fs::write(&self.path, source).unwrap();
        // In front, so that a value that the test has set wins.
        self.env.splice(..0, secrets(source).map(|name| (format!("PORTICO_SECRET_{name}"), key(name))));
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = command();
        command.envs(dynamodb_local().map(|url| ("PORTICO_STORAGE_ENDPOINT", url)));
        command.args(args).arg("--data").arg(self.folder.path().join("data")).envs(self.env.iter().cloned());
        command
    }

    fn spawn(&self) -> Child {
        let file = |name| File::create(self.folder.path().join(name)).unwrap();
        let mut command = self.command(&["dev", self.path.to_str().unwrap(), "--port", "0"]);
        command.args(&self.flags).stdout(file("stdout")).stderr(file("stderr")).spawn().unwrap()
    }
}

fn secrets(source: &str) -> impl Iterator<Item = &str> {
    source.split("@secret.").skip(1).filter_map(|rest| rest.split_whitespace().next())
}

/// Killed when dropped; prints its log if the test is failing.
pub struct Server {
    dev: Dev,
    child: Child,
    /// `http://127.0.0.1:PORT`
    pub url: String,
}

impl Server {
    pub fn start(source: &str) -> Self {
        Dev::new(source).start()
    }

    /// A client without credentials for `api`, such as `v1/orders`.
    pub fn anonymous(&self, api: &str) -> Client {
        Client::new(&self.url, api)
    }

    /// A client with the API user's primary key.
    pub fn user(&self, name: &str, api: &str) -> Client {
        let source = fs::read_to_string(&self.dev.path).unwrap();
        let (_, block) = source.split_once(&format!("apiuser {name}:")).expect("the API user is declared");
        self.anonymous(api).key(&key(secrets(block).next().unwrap()))
    }

    /// A client with a bearer token for someone who is not an API user.
    pub fn person(&self, subject: &str, roles: &[&str], api: &str) -> Client {
        let email = format!("{subject}@example.com");
        let mut args = vec!["--subject", subject, "--name", subject, "--email", &email];
        args.extend(roles.iter().flat_map(|role| ["--role", role]));
        self.anonymous(api).bearer(&self.token(&args))
    }

    pub fn token(&self, args: &[&str]) -> String {
        self.run(&[&["token"], args].concat()).exits(0).stdout.trim().to_owned()
    }

    /// Runs another `portico` command on this server's data.
    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.dev.command(args))
    }

    /// Applies `source` beside the running server, which notices within moments.
    pub fn apply(&self, source: &str, flags: &[&str]) -> Run {
        Run::of(&mut self.applying(source, flags))
    }

    /// The command of [`Self::apply`], for a test that wants to kill it.
    pub fn applying(&self, source: &str, flags: &[&str]) -> Command {
        let path = self.dev.folder.path().join("next.portico");
        fs::write(&path, source).unwrap();
        let mut command = self.dev.command(&[&["apply", path.to_str().unwrap()], flags].concat());
        command.envs(secrets(source).map(|name| (format!("PORTICO_SECRET_{name}"), key(name))));
        command
    }

    pub fn stdout(&self) -> String {
        self.captured("stdout")
    }

    pub fn log(&self) -> String {
        self.captured("stderr")
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// `kill -9`
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// Kills the server and starts it on the same data. The port changes, so clients must be made anew.
    pub fn restart(&mut self) {
        self.kill();
        self.child = self.dev.spawn();
        self.wait_until_ready();
    }

    /// Rewrites the source under the running server.
    pub fn save(&mut self, source: &str) {
        self.dev.save(source);
    }

    pub fn restart_with(&mut self, source: &str) {
        self.kill();
        self.dev.save(source);
        self.restart();
    }

    fn captured(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.dev.folder.path().join(name)).unwrap()).into_owned()
    }

    fn wait_until_ready(&mut self) {
        self.url = eventually("the server to be ready", || {
            assert_eq!(self.child.try_wait().unwrap(), None, "the server ended");
            let stdout = self.stdout();
            let (port, _) = stdout.split_once("Ready on http://127.0.0.1:")?.1.split_once('\n')?;
            Some(format!("http://127.0.0.1:{}", port.parse::<u16>().unwrap()))
        });
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("The server's log ends:\n{}", lines[lines.len().saturating_sub(8)..].join("\n"));
        }
    }
}
