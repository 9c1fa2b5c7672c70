//! A stand-in for Secrets Manager: the four operations that Portico uses, over one file. It keeps no old versions.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::fault::Fault;
use super::files;

const ARN_PREFIX: &str = "arn:aws:secretsmanager:us-east-1:000000000000:secret:";

#[derive(Clone, Default, Serialize, Deserialize)]
struct Contents {
    secrets: BTreeMap<String, Secret>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Secret {
    value: String,
    version: Uuid,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Input {
    #[serde(alias = "Name")]
    secret_id: String,
    secret_string: Option<String>,
}

pub struct Secrets {
    path: PathBuf,
    contents: Mutex<Contents>,
}

impl Secrets {
    pub fn open(path: PathBuf) -> anyhow::Result<Self> {
        let contents = Mutex::new(files::read(&path)?.unwrap_or_default());
        Ok(Self { path, contents })
    }

    pub fn answer(&self, operation: &str, body: &[u8]) -> Result<String, Fault> {
        let input: Input = serde_json::from_slice(body).map_err(|_| invalid("The request must name a secret."))?;
        let name = input.secret_id.strip_prefix(ARN_PREFIX).unwrap_or(&input.secret_id);
        let mut contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        let output = match (operation, contents.secrets.get(name)) {
            ("GetSecretValue", Some(secret)) => describe(name, Some(secret.version), Some(&secret.value)),
            ("CreateSecret", None) | ("PutSecretValue", Some(_)) => {
                let value = input.secret_string.ok_or_else(|| invalid("SecretString is required."))?;
                let version = Uuid::new_v4();
                self.store(&mut contents, name, Some(Secret { value, version }))?;
                describe(name, Some(version), None)
            }
            ("DeleteSecret", Some(_)) => {
                self.store(&mut contents, name, None)?;
                describe(name, None, None)
            }
            ("CreateSecret", Some(_)) => return Err(Fault::client("ResourceExistsException", "The secret exists.")),
            ("GetSecretValue" | "PutSecretValue" | "DeleteSecret", None) => {
                return Err(Fault::client("ResourceNotFoundException", "There is no such secret."));
            }
            _ => return Err(Fault::unknown_operation(operation)),
        };
        Ok(output.to_string())
    }

    /// Memory changes only once the disk has.
    fn store(&self, contents: &mut Contents, name: &str, secret: Option<Secret>) -> Result<(), Fault> {
        let mut next = contents.clone();
        match secret {
            Some(secret) => next.secrets.insert(name.to_owned(), secret),
            None => next.secrets.remove(name),
        };
        files::write(&self.path, &next).map_err(|error| Fault::server(&format!("{error:#}")))?;
        *contents = next;
        Ok(())
    }
}

fn describe(name: &str, version: Option<Uuid>, value: Option<&str>) -> Value {
    json!({ "ARN": format!("{ARN_PREFIX}{name}"), "Name": name, "VersionId": version, "SecretString": value })
}

fn invalid(message: &str) -> Fault {
    Fault::client("InvalidParameterException", message)
}
