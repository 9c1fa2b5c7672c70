//! Function endpoints: their language, their inputs, and bodies in other Lambda functions.

mod inputs;
mod lambda;
mod language;
