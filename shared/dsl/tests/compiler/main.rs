//! The compiler, through its public interface.

#![cfg(test)]

mod examples;
mod support;
