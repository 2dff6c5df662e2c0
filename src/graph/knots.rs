//! Finds the k-mers that tie unrelated sequences together.

use std::sync::Arc;

use foldhash::HashMap;

use super::nodes::{Node, Nodes};
use super::successors::Successors;
use crate::database::KmerSet;
use crate::error::Result;
use crate::format::table::Table;
use crate::index::set_of_kmers;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;

/// So many paths side by side are a tangle, whether or not they meet again.
const WIDEST: usize = 32;

impl Selection {
    /// The set of k-mers at which the graph forks into branches that neither end nor meet within
    /// `radius` steps. An error's tip ends and a variant's bubble closes sooner; a repeat's arms
    /// do not. Twice k is a good radius.
    ///
    /// ```
    /// use kmerlite::{Choice, Database};
    ///
    /// let database = Database::open("sample-db/cohort.kmdb")?;
    /// let one_path = Choice::all().matching("present(resistant) == 3 and present(sensitive) == 0");
    /// assert_eq!(database.select(&one_path)?.knots(62)?.kmer_count(), 0);
    /// // The paths with and without that element part for good.
    /// assert!(database.select(&Choice::all())?.knots(62)?.kmer_count() > 0);
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    pub fn knots(&self, radius: u64) -> Result<KmerSet> {
        let table = with_word!(self.table().scheme().k(), W => self.knots_as::<W>(radius))?;
        let origin = format!("knots of radius {radius} in {}", self.description());
        Ok(KmerSet::new(table).with_origin(origin))
    }

    fn knots_as<W: Word>(&self, radius: u64) -> Result<Arc<Table>> {
        let nodes = Nodes::new::<W>(self)?;
        let found = nodes.fold_junctions::<W, Vec<W>>(|knots, junction| {
            for (stems, branches) in [(junction.near, junction.far), (junction.far, junction.near)]
            {
                if branches.len() > 1 && stay_apart(&nodes, branches, radius)? {
                    knots.extend(stems.iter().map(|stem| stem.kmer(nodes.scheme)));
                }
            }
            Ok(())
        })?;
        set_of_kmers(
            found.into_iter().flatten(),
            nodes.scheme,
            self.database().runtime(),
        )
    }
}

fn stay_apart<W: Word>(nodes: &Nodes, branches: &[Node<W>], radius: u64) -> Result<bool> {
    let mut front: Vec<(Node<W>, usize)> = branches.iter().copied().zip(0..).collect();
    let mut seen: HashMap<(u64, bool), usize> = front
        .iter()
        .map(|(node, branch)| ((node.row(), node.flipped), *branch))
        .collect();
    // Branches that have met count as one.
    let mut joined = [0, 1, 2, 3];
    let mut next = Successors::new(nodes);
    for _ in 0..radius {
        let (from, branches): (Vec<_>, Vec<_>) = front.drain(..).unzip();
        next.find(&from)?;
        for (index, branch) in branches.into_iter().enumerate() {
            for &node in next.get(index) {
                match seen.insert((node.row(), node.flipped), branch) {
                    Some(other) => {
                        joined = joined.map(|group| {
                            if group == joined[other] {
                                joined[branch]
                            } else {
                                group
                            }
                        })
                    }
                    None => front.push((node, branch)),
                }
            }
        }
        if front.len() > WIDEST
            || front
                .iter()
                .all(|&(_, branch)| joined[branch] == joined[front[0].1])
        {
            return Ok(front.len() > WIDEST);
        }
    }
    Ok(true)
}
