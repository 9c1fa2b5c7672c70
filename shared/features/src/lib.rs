//! Test dependencies switch on features of crates that the AWS SDK is built on. This crate, on which nothing depends,
//! switches them on for every build of the whole workspace, so that running, watching and testing build the SDK once.
