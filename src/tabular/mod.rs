//! Tables: those that people type, and the typed rows that jobs give.

pub(crate) mod column;
mod kmerless;
pub(crate) mod matrix;
mod queries;
pub(crate) mod sheet;
pub(crate) mod text;

pub(crate) use kmerless::KmerlessQueries;
pub(crate) use queries::Queries;
