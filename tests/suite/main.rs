//! Tests of the program and the public API, against naive answers on seeded data.

mod abundance;
mod alignments;
mod associate;
mod change;
mod choose;
mod docs;
mod editor;
mod embed;
mod formats;
mod genes;
mod graph;
mod in_place;
mod input;
mod jobs;
mod lab;
mod lab_files;
mod limits;
mod mistakes;
mod outputs;
mod prompt;
mod queries;
mod read_jobs;
mod reads;
mod records;
mod runtime;
mod safety;
mod shell;
#[path = "../../src/testing.rs"]
mod testing;
mod traits;
