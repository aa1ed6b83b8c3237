//! Every test that drives the real binary or several crates at once.

mod harness;

mod concepts;
mod editing;
mod partners;
mod schema;
mod file_merges;
mod sharing;
mod simulation;
mod timelines;
