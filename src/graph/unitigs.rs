//! All unitigs of the graph, in three passes over the table: survey, join and walk.

use super::chains::UNKNOWN_TOTAL;
use super::joining::join;
use super::survey::Survey;
use super::walks::{Spelled, Walker, Walks};
use crate::database::lookup::LookupBuffers;
use crate::error::Result;
use crate::kmer::word::with_word;
use crate::select::Selection;
use crate::seqio::Sequences;

/// A quarter of this holds a thread's buffers. The rest of the memory is for piles and chains.
const BYTES_PER_THREAD: usize = 16 << 20;

/// What a job needs of the unitigs.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    /// In bases.
    pub(crate) min_length: usize,
    pub(crate) totals: bool,
}

/// Consecutive unitigs, in their canonical spellings.
#[derive(Default)]
pub(crate) struct Unitigs {
    /// How many come before them.
    pub(crate) first_id: u64,
    pub(crate) sequences: Sequences,
    /// The sums of their k-mers' counts in the chosen samples, if those are wanted.
    pub(crate) totals: Vec<u128>,
    too_short: u64,
}

impl Selection {
    /// Finds the `wanted` unitigs, in an order that depends only on the k-mers: paths by the row
    /// of their earlier end, and then cycles by their first row. Batches of them are `render`ed on
    /// all threads, and `write`n in order. Gives how many were too short.
    pub(crate) fn unitig_batches<S: Default + Send>(
        &self,
        wanted: Wanted,
        render: &(impl Fn(&Unitigs, &mut S) -> Result<()> + Sync),
        write: &mut (impl FnMut(&mut S) -> Result<()> + Send),
    ) -> Result<u64> {
        let runtime = self
            .database()
            .runtime()
            .with_room_per_thread(BYTES_PER_THREAD);
        let selection = &self.with_runtime(runtime.clone());
        let k = self.table().scheme().k();
        let survey = with_word!(k, W => Survey::of::<W>(selection))?;
        let walks: Box<dyn Walks> = with_word!(k, W => {
            let chains = join::<W>(selection, &survey, wanted.totals)?;
            Box::new(Walker::new(selection, &survey.stretches, chains, wanted.totals))
        });
        let shards: Vec<usize> = (0..survey.stretches.len())
            .filter(|&shard| survey.stretches[shard].count > 0)
            .collect();
        let mut given = 0;
        let mut too_short = 0;
        let mut number = |unitigs: &mut Unitigs| {
            unitigs.first_id = given;
            given += unitigs.sequences.len() as u64;
            too_short += unitigs.too_short;
        };
        runtime.stage("walking", Some(shards.len() as u64));
        runtime.relay(
            shards.iter(),
            |&shard| self.keep_wanted(&walks.paths(shard)?, wanted),
            |mut unitigs, later| {
                number(&mut unitigs);
                later.push_back(unitigs);
            },
            |unitigs, rendered| render(&unitigs, rendered),
            &mut *write,
        )?;
        let suspects = runtime
            .silenced()
            .fold(shards.len(), Vec::new, |suspects, index| {
                suspects.extend(Some(shards[index]).filter(|&shard| walks.has_cycles(shard)));
                Ok(())
            })?;
        let mut suspects = suspects.concat();
        suspects.sort_unstable();
        let mut rendered = S::default();
        for shard in suspects {
            if walks.has_cycles(shard) {
                let mut cycles = self.keep_wanted(&walks.cycles(shard)?, wanted)?;
                number(&mut cycles);
                render(&cycles, &mut rendered)?;
                write(&mut rendered)?;
            }
        }
        Ok(too_short)
    }

    /// These unitigs from id 0, with their totals looked up.
    pub(crate) fn with_totals(&self, sequences: Sequences) -> Result<Unitigs> {
        let mut totals = Vec::new();
        self.counts_along(&mut LookupBuffers::default(), &sequences, |_, counts| {
            totals.push(counts.total())
        })?;
        Ok(Unitigs {
            sequences,
            totals,
            ..Unitigs::default()
        })
    }

    fn keep_wanted(&self, spelled: &Spelled, wanted: Wanted) -> Result<Unitigs> {
        let mut unitigs = Unitigs::default();
        for (sequence, total) in spelled.iter() {
            if sequence.len() >= wanted.min_length {
                unitigs.sequences.push(sequence);
                unitigs.totals.extend(wanted.totals.then_some(total));
            } else {
                unitigs.too_short += 1;
            }
        }
        if !unitigs.totals.contains(&UNKNOWN_TOTAL) {
            return Ok(unitigs);
        }
        Ok(Unitigs {
            too_short: unitigs.too_short,
            ..self.with_totals(unitigs.sequences)?
        })
    }
}
