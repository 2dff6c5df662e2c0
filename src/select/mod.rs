//! Which k-mers: expressions, sets and groups, and what can be asked of those chosen.

mod condition;
mod doubts;
mod evaluate;
mod lexer;
mod parser;
mod rows;
mod selection;
mod sorted;
mod tables;

pub use rows::{Listing, Row, Rows};
pub use selection::{Choice, Quota, Selection};
