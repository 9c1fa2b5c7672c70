//! The compiler, through its public interface.

#![cfg(test)]

mod apis;
mod declarations;
mod examples;
mod expressions;
mod functions;
mod robustness;
mod sources;
mod support;
mod syntax;
