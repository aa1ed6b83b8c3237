//! Every test that drives the real binary or several crates at once.

mod harness;

mod concepts;
mod editing;
mod file_merges;
mod live;
mod mappings;
mod partners;
mod schema;
mod sharing;
mod simulation;
mod timelines;
