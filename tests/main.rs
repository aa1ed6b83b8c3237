//! Every test that drives the real binary or several crates at once.

mod harness;

mod concepts;
mod schema;
mod partners;
mod sharing;
mod simulation;
mod timelines;
