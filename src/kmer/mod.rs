//! The k-mer model: encoding, strands, rolling, neighbours and minimizers.
//!
//! ```
//! use kmerlite::kmer::{Base, Bases, Direction, Kmer, Model};
//!
//! let kmer: Kmer = "gattaca".parse()?;
//! assert_eq!(kmer.reverse_complement().to_string(), "TGTAATC");
//! assert_eq!(kmer.roll(Base::G).to_string(), "ATTACAG");
//! assert_eq!(kmer.neighbors(Direction::In, Bases::ALL).count(), 4);
//!
//! let model = Model::new(3)?;
//! let valid: Vec<usize> = model
//!     .windows(b"ACGNTTTT")
//!     .filter(|window| window.is_valid())
//!     .map(|window| window.position())
//!     .collect();
//! assert_eq!(valid, [0, 4, 5]);
//! assert_eq!(model.collect_canonical(b"TTTG")[0].to_string(), "AAA");
//! # Ok::<(), kmerlite::Error>(())
//! ```

pub(crate) mod alphabet;
mod base;
pub(crate) mod hash;
mod model;
pub(crate) mod scheme;
pub(crate) mod split;
pub(crate) mod superkmer;
pub(crate) mod unitig;
mod value;
pub(crate) mod word;

pub use base::{Base, Bases, Direction, Strand};
pub use model::{Model, Window, Windows};
pub use value::{Kmer, Minimizer};

/// The longest k-mer.
pub const MAX_K: usize = 63;
