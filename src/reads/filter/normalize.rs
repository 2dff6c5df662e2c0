//! Digital normalisation: keeps a read only while its k-mers are still rare.

use std::ops::Range;

use crate::reads::writer::{ReadSink, WHOLE};
use crate::error::{Error, Remedy, Result};
use crate::runtime::Runtime;
use crate::seqio::FragmentReader;
use crate::sketch::{Countgraph, KmerCells};

/// Keeps and counts each fragment that has a read with a median count under `coverage`.
pub(crate) fn normalize(
    graph: &mut Countgraph,
    coverage: u64,
    reader: FragmentReader,
    sink: &mut ReadSink,
    runtime: &Runtime,
) -> Result<()> {
    check_reachable(graph, coverage, "the cutoff", Remedy::LowerCutoff)?;
    let shape = graph.shape.clone();
    let mut counts = Vec::new();
    sink.run(
        reader,
        runtime,
        |parcel, hashed: &mut KmerCells| {
            hashed.load(&parcel.sequences, &shape);
            Ok(())
        },
        |parcel, hashed| {
            let mut was_kept = true;
            parcel.keep_each(|_, _, records| {
                records.clone().for_each(|record| {
                    graph.prefetch(
                        hashed,
                        hashed.leading_kmers(record + records.len(), was_kept),
                    )
                });
                let is_kept = records.clone().any(|record| {
                    is_rare(graph, hashed, hashed.kmers(record), coverage, &mut counts)
                });
                for record in records.filter(|_| is_kept) {
                    if !was_kept {
                        graph.prefetch(
                            hashed,
                            hashed.leading_kmers(record, false).end..hashed.kmers(record).end,
                        );
                    }
                    graph.insert(hashed, hashed.kmers(record));
                }
                was_kept = is_kept;
                Ok([WHOLE.filter(|_| is_kept); 2])
            })
        },
    )
}

/// Refuses a count that the graph's cells cannot hold, and so would never be seen.
pub(super) fn check_reachable(
    graph: &Countgraph,
    count: u64,
    what: &str,
    remedy: Remedy,
) -> Result<()> {
    let most = if graph.shape.has_big_counts {
        u16::MAX
    } else {
        graph.shape.cell.most().into()
    };
    if count > most.into() {
        return Err(Error::usage(format_args!(
            "{what} is {count}, but this countgraph counts only to {most}"
        ))
        .with_remedy(remedy));
    }
    Ok(())
}

/// Whether there are k-mers, and their median count is under `coverage`.
pub(super) fn is_rare(
    graph: &Countgraph,
    hashed: &KmerCells,
    kmers: Range<usize>,
    coverage: u64,
    counts: &mut Vec<u64>,
) -> bool {
    // It is if most are. A little over half of them nearly always settles that.
    let most = kmers.len() / 2 + 1;
    let mut rare = 0;
    let mut next = kmers.start;
    while rare < most && rare + (kmers.end - next) >= most {
        let end = kmers.end.min(
            next + if next == kmers.start {
                most
            } else {
                kmers.len()
            },
        );
        if next > kmers.start {
            graph.prefetch(hashed, next..end);
        }
        graph.count(hashed, next..end, counts);
        rare = rare + counts.iter().filter(|&&count| count < coverage).count();
        next = end;
    }
    rare >= most
}
