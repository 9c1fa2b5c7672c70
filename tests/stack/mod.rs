//! Holds `template.yaml` to the code: what is tested on this machine must be what is deployed.

mod iam;
mod mirrors;
mod roles;
mod template;
mod webhooks;
