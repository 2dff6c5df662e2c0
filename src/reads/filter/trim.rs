//! Cuts reads before their first rare k-mer, which is most likely an error.

use super::normalize::{check_reachable, is_rare};
use crate::reads::writer::{Parcel, ReadSink};
use super::spool::Spool;
use crate::database::count_source::CountSource;
use crate::database::lookup::LookupBuffers;
use crate::error::{Remedy, Result};
use crate::format::table::Table;
use crate::kmer::alphabet::is_base;
use crate::kmer::word::Roller;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Pairing};
use crate::sketch::{Countgraph, KmerCells};

pub(crate) struct Trimmer<'a> {
    pub(crate) k: usize,
    /// K-mers with a lower count are rare.
    pub(crate) cutoff: u64,
    /// The median count at which a read is deep enough to tell errors by.
    pub(crate) coverage: u64,
    /// Leaves reads that are not so deep as they are.
    pub(crate) is_variable: bool,
    /// A set whose k-mers end a read too.
    pub(crate) stop: Option<&'a Table>,
}

#[derive(Default)]
struct Buffers {
    buffers: LookupBuffers,
    hashed: KmerCells,
    /// For each window of the batch.
    counts: Vec<u64>,
    stops: Vec<u64>,
}

impl Trimmer<'_> {
    /// How much of a read stays. `counts` has those of at least its leading k-mers, and `stops`
    /// is positive for a window in the set.
    fn length(&self, read: &[u8], counts: &[u64], stops: &[u64], is_deep: bool) -> Option<usize> {
        let windows = (read.len() + 1).saturating_sub(self.k);
        let invalid = read
            .iter()
            .position(|&letter| !is_base(letter))
            .map(|at| (at + 1).saturating_sub(self.k));
        let rare = counts.iter().position(|&count| count < self.cutoff);
        let by_counts = [invalid, rare]
            .into_iter()
            .flatten()
            .filter(|_| is_deep || !self.is_variable);
        let good = by_counts
            .chain(stops.iter().position(|&stop| stop > 0))
            .fold(windows, usize::min);
        (good > 0).then_some(good + self.k - 1)
    }

    /// Trims by counts that are already known, or by the set alone.
    pub(crate) fn trim(
        &self,
        measure: Option<&CountSource>,
        reader: FragmentReader,
        sink: &mut ReadSink,
        runtime: &Runtime,
    ) -> Result<()> {
        let sift = |parcel: &mut Parcel,
                    Buffers {
                        buffers,
                        counts,
                        stops,
                        ..
                    }: &mut Buffers| {
            measure
                .map(|measure| measure.total_windows(buffers, &parcel.sequences, counts))
                .transpose()?;
            self.stop
                .map(|set| buffers.count_windows(set, &parcel.sequences, (1, |_| Some(0)), stops))
                .transpose()?;
            let mut start = 0;
            parcel.keep_each(|_, sequences, records| {
                let mut lengths = records.map(|record| {
                    let read = sequences.get(record);
                    let windows = start..start + (read.len() + 1).saturating_sub(self.k);
                    let [counts, stops] =
                        [&*counts, &*stops].map(|all| all.get(windows.clone()).unwrap_or_default());
                    start = windows.end;
                    self.length(
                        read,
                        counts,
                        stops,
                        !self.is_variable || self.is_deep(read, counts),
                    )
                });
                Ok([(); 2].map(|()| lengths.next().flatten()))
            })
        };
        sink.run(reader, runtime, sift, |_, _| Ok(()))
    }

    /// Whether the median of the windows that are k-mers reaches the coverage.
    fn is_deep(&self, read: &[u8], counts: &[u64]) -> bool {
        let valid = Roller::<u128>::new(read, self.k as u32)
            .zip(counts)
            .filter(|(kmer, _)| kmer.is_some());
        let (kmers, rare) = valid.fold((0, 0), |(kmers, rare), (_, &count)| {
            (kmers + 1, rare + usize::from(count < self.coverage))
        });
        rare <= kmers / 2
    }

    /// Counts while it trims. A fragment that is deep already is trimmed at once; the others are
    /// counted, set aside, and trimmed at the end.
    pub(crate) fn trim_streaming(
        &self,
        graph: &mut Countgraph,
        reader: FragmentReader,
        sink: &mut ReadSink,
        runtime: &Runtime,
    ) -> Result<()> {
        check_reachable(graph, self.cutoff, "the cutoff", Remedy::LowerCutoff)?;
        check_reachable(graph, self.coverage, "the coverage", Remedy::LowerCoverage)?;
        let mut spool = Spool::new(runtime)?;
        let is_paired = matches!(reader.pairing(), Pairing::Interleaved | Pairing::TwoFiles);
        self.stream(graph, reader, Some(&mut spool), sink, runtime)?;
        let reads = sink.flow.reads;
        let bases = sink.flow.bases;
        runtime.stage("trimming", None);
        self.stream(
            graph,
            spool.reader(
                if is_paired {
                    Pairing::Interleaved
                } else {
                    Pairing::Single
                },
                runtime,
            )?,
            None,
            sink,
            runtime,
        )?;
        sink.flow.reads = reads;
        sink.flow.bases = bases;
        Ok(())
    }

    fn stream(
        &self,
        graph: &mut Countgraph,
        reader: FragmentReader,
        mut spool: Option<&mut Spool>,
        sink: &mut ReadSink,
        runtime: &Runtime,
    ) -> Result<()> {
        let shape = graph.shape.clone();
        let sift = |parcel: &mut Parcel, buffers: &mut Buffers| {
            buffers.hashed.load(&parcel.sequences, &shape);
            Ok(())
        };
        sink.run(
            reader,
            runtime,
            sift,
            |parcel, Buffers { hashed, counts, .. }| {
                parcel.keep_each(|fragments, sequences, records| {
                    records.clone().for_each(|record| {
                        graph.prefetch(hashed, hashed.leading_kmers(record + records.len(), true))
                    });
                    let mut is_deep = |graph: &Countgraph, record| {
                        !is_rare(graph, hashed, hashed.kmers(record), self.coverage, counts)
                    };
                    let deep =
                        [records.start, records.end - 1].map(|record| is_deep(graph, record));
                    if let Some(spool) = spool.as_mut().filter(|_| deep != [true; 2]) {
                        for record in records {
                            graph.insert(hashed, hashed.kmers(record));
                            spool.push(fragments.record(record), b"")?;
                        }
                        return Ok([None; 2]);
                    }
                    let mut lengths = records.zip(deep).map(|(record, is_deep)| {
                        graph.count(hashed, hashed.kmers(record), counts);
                        self.length(sequences.get(record), counts, &[], is_deep)
                    });
                    Ok([(); 2].map(|()| lengths.next().flatten()))
                })
            },
        )
    }
}
