//! What the example shop promises: whole orders or none, writes that last, and consumers kept apart.

mod durability;
mod first_run;
mod orders;
mod ownership;
