//! Goes back from the patterns that a study keeps to their k-mers.

use std::ops::Range;

use foldhash::HashMap;

use super::effect::Finding;
use super::findings::Association;
use super::sets::{Bitmap, Key};
use crate::database::KmerSet;
use crate::database::scan::{Filter, Scan};
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::index::merge::{Source, TableMerge};
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::unitig::unitigs_of_list;
use crate::kmer::word::{Word, with_word};
use crate::runtime::simd::vectorized;
use crate::tabular::{Column, Layout, TableWriter};

/// A k-mer in its list, with room for what is made of it.
const BYTES_PER_KMER: usize = 64;
/// The k-mers in one task for a thread.
const TASK_KMERS: usize = 1 << 13;

impl Association {
    /// Writes the columns `sequence`, `kmers`, `present`, `beta`, `se` and `p`, by ascending `p`.
    ///
    /// TSV and CSV spell out a `p` of any size. Elsewhere it is at least [`f64::MIN_POSITIVE`].
    pub fn write_rows(&self, table: &mut TableWriter) -> Result<()> {
        let layout = table.begin([
            Column::text("sequence"),
            Column::integer("kmers"),
            Column::integer("present"),
            Column::real("beta"),
            Column::real("se"),
            Column::real("p"),
        ])?;
        let runtime = self.selection.database().runtime();
        for findings in batches(&self.findings, runtime.memory() / BYTES_PER_KMER) {
            let mut lists = KmersOf::new(self, findings).lists()?.into_iter();
            let tasks = batches(findings, TASK_KMERS);
            runtime.stage("writing", Some(tasks.clone().count() as u64));
            runtime.in_order(
                tasks.map(|task| (task, lists.by_ref().take(task.len()).collect::<Vec<_>>())),
                |(task, lists), text: &mut Vec<u8>| {
                    text.clear();
                    for (finding, kmers) in task.iter().zip(lists) {
                        self.encode(finding, kmers, &layout, text);
                    }
                    Ok(())
                },
                |text| table.write(text),
            )?;
        }
        Ok(())
    }

    /// The k-mers of the rows, which an [`Editor`](crate::Editor) can keep as a set.
    pub fn kmer_set(&self) -> Result<KmerSet> {
        let table = self.selection.table();
        let kept = KmersOf::new(self, &self.findings);
        let scan = Scan {
            table,
            filter: Some(&kept),
        };
        let merge = TableMerge {
            as_set: true,
            ..TableMerge::new(table.scheme(), 1, vec![Source::new(scan, [])])
        };
        let merged = merge.run(self.selection.database().runtime())?;
        Ok(KmerSet::new(merged.table).with_origin(self.description()))
    }

    /// Appends the rows of one pattern, the longest first and then alphabetically.
    fn encode(&self, finding: &Finding, mut kmers: Vec<u128>, layout: &Layout, text: &mut Vec<u8>) {
        const FIRST_OF_PATTERN: usize = 2;
        let k = self.selection.database().k();
        let effect = finding.effect;
        let mut ending = Vec::new();
        layout
            .row_from(FIRST_OF_PATTERN, &mut ending)
            .count(effect.present)
            .significant(effect.beta)
            .significant(effect.se)
            .probability(effect.ln_p)
            .end();
        if self.has_kmer_rows {
            kmers.sort_unstable();
            for kmer in kmers {
                layout.row(text).kmer(kmer, k).count(1_u8);
                text.extend_from_slice(&ending);
            }
            return;
        }
        let mut unitigs = unitigs_of_list(&kmers, k as u32);
        unitigs.sort_unstable_by(|a, b| b.len().cmp(&a.len()).then_with(|| a.cmp(b)));
        for unitig in unitigs {
            layout
                .row(text)
                .plain(|text| text.extend_from_slice(&unitig))
                .count(unitig.len() + 1 - k);
            text.extend_from_slice(&ending);
        }
    }
}

/// The findings in order, in batches of at most so many k-mers or else of one pattern.
fn batches(
    mut findings: &[Finding],
    most_kmers: usize,
) -> impl Iterator<Item = &[Finding]> + Clone {
    std::iter::from_fn(move || {
        let mut kmers = 0;
        let fitting = findings.iter().take_while(|finding| {
            kmers += finding.kmers;
            kmers <= most_kmers as u64
        });
        findings.split_off(..fitting.count().max(1))
    })
}

/// Chooses the tested k-mers of some findings.
struct KmersOf<'a> {
    association: &'a Association,
    findings: &'a [Finding],
    index_of: HashMap<Key, u32>,
}

impl<'a> KmersOf<'a> {
    fn new(association: &'a Association, findings: &'a [Finding]) -> Self {
        Self {
            association,
            findings,
            index_of: findings
                .iter()
                .map(|finding| finding.key)
                .zip(0..)
                .collect(),
        }
    }

    /// For each of a shard's sets, the index of its finding.
    fn findings_by_set(&self, shard: &LoadedShard) -> Vec<Option<u32>> {
        let mut bitmap = Bitmap::default();
        let mut findings = Vec::with_capacity(shard.set_count());
        vectorized(
            #[inline(always)]
            || {
                for set in 0..shard.set_count() as u32 {
                    let key = self.association.sets.key(shard, set, &mut bitmap);
                    findings.push(key.and_then(|key| self.index_of.get(&key).copied()));
                }
            },
        );
        findings
    }

    /// The canonical k-mers of each finding.
    fn lists(&self) -> Result<Vec<Vec<u128>>> {
        let selection = &self.association.selection;
        let runtime = selection.database().runtime();
        let shards = selection.table().shard_count();
        let room = |finding: &Finding| Vec::with_capacity(finding.kmers as usize);
        let mut lists: Vec<Vec<u128>> = self.findings.iter().map(room).collect();
        runtime.stage("listing k-mers", Some(shards as u64));
        runtime.in_order(
            0..shards,
            |shard, found| with_word!(selection.table().scheme().k(), W => self.list_shard::<W>(shard, found)),
            |found| {
                found.drain(..).for_each(|(finding, kmer)| lists[finding as usize].push(kmer));
                Ok(())
            },
        )?;
        Ok(lists)
    }

    fn list_shard<W: Word>(&self, shard: usize, found: &mut Vec<(u32, u128)>) -> Result<()> {
        let scan = self.association.selection.scan();
        let scheme = scan.table.scheme();
        let whole = Scan::shard(shard);
        let shard = scan.load(&whole)?;
        let findings = self.findings_by_set(&shard);
        if findings.iter().all(Option::is_none) {
            return Ok(());
        }
        scan.for_each_string::<W>(&shard, &whole, |stored, offsets| {
            for run in shard.runs(stored) {
                if let Some(finding) = findings[run.set as usize] {
                    for offset in each_bit(offsets & run.offsets()) {
                        let kmer = stored.string.kmer(offset, scheme).canonical(scheme.k());
                        found.push((finding, kmer.to_u128()));
                    }
                }
            }
            Ok(())
        })
    }
}

impl Filter for KmersOf<'_> {
    fn chosen(&self, shard: &LoadedShard, rows: Range<u32>) -> Result<Vec<Offsets>> {
        let selection = &self.association.selection;
        let findings = self.findings_by_set(shard);
        let mut chosen: Vec<Offsets> = Vec::new();
        with_word!(selection.table().scheme().k(), W => {
            for stored in shard.strings_in::<W>(rows.clone()) {
                let runs = shard.runs(&stored).filter(|run| findings[run.set as usize].is_some());
                chosen.push(runs.fold(0, |offsets, run| offsets | run.offsets()));
            }
        });
        if let Some(filter) = selection.filter() {
            for (offsets, tested) in chosen.iter_mut().zip(filter.chosen(shard, rows)?) {
                *offsets &= tested;
            }
        }
        Ok(chosen)
    }
}
