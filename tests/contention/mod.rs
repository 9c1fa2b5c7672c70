//! The unit of work under races, and under the faults that DynamoDB has and an emulator lacks.

mod bank;
mod isolation;
mod orders;
mod replies;
mod transfers;
