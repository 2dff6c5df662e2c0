//! The bytes of a sample's stored records.
//!
//! The text of its files is cut into *pages*, which keep names, qualities and line ends in the
//! order given. The bases of a page of short reads go to *blocks*, where reads that overlap lie
//! together, and an index leads from minimizers to blocks. The bases of any other page are one
//! *piece*, at two bits each.
//!
//! A decoder gives `None` for bytes that no encoder wrote.

pub(crate) mod block;
pub(crate) mod check;
mod coding;
mod exceptions;
pub(crate) mod index;
pub(crate) mod layout;
pub(crate) mod manifest;
mod names;
pub(crate) mod packing;
pub(crate) mod page;
pub(crate) mod parts;
mod scores;
pub(crate) mod shelf;
