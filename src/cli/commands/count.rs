use clap::Args;

use crate::cli::arguments::{QueryArguments, SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::database::count_source::CountSource;
use crate::database::lookup::LookupBuffers;
use crate::error::Result;
use crate::seqio::{Batch, Sequences};
use crate::tabular::Column;
use crate::tabular::KmerlessQueries;

/// The counts and text of a batch should stay near this size.
const BATCH_OUTPUT: usize = 16 << 20;

/// Give each k-mer's count in each sample
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite count -d lab.kmdb ACGTTGCATGTCGCATGATGCATGAGAGTTG
  kmerlite count -d lab.kmdb -f kmers.txt -S resistant -o counts.csv")]
pub(crate) struct Count {
    #[command(flatten)]
    queries: QueryArguments,
    /// Answer from this countgraph instead
    #[arg(long, value_name = "GRAPH")]
    countgraph: Option<String>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    table: TableArguments,
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    buffers: LookupBuffers,
    counts: Vec<u64>,
    text: Vec<u8>,
    kmerless: KmerlessQueries,
}

impl Count {
    /// Whether it only prints the counts of what was typed, and so can leave no file unfinished.
    pub(crate) fn is_brief(&self) -> bool {
        self.queries.file.is_none() && self.table.to.output.is_none()
    }

    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let measure =
            CountSource::new(&database, &self.samples.samples, self.countgraph.as_deref())?;
        let k = measure.k();
        let names = measure.names();
        let mut queries = context
            .queries(&self.queries, k)?
            .cutting(k - 1, BATCH_OUTPUT / (k + 10 * names.len()));
        let mut table = context.table(&self.table)?;
        let layout = table.begin(
            [Column::text("kmer")]
                .into_iter()
                .chain(names.iter().copied().map(Column::integer)),
        )?;
        let mut all_kmerless = KmerlessQueries::default();
        context.runtime.pipeline(
            |slot: &mut Slot| queries.read(&mut slot.batch),
            |Slot {
                 batch,
                 sequences,
                 buffers,
                 counts,
                 text,
                 kmerless,
             }| {
                sequences.load_reads(batch)?;
                sequences.check_lengths(batch, k)?;
                *kmerless = KmerlessQueries::of(batch, sequences, k);
                sequences.make_uppercase();
                measure.count_windows(buffers, sequences, counts)?;
                text.clear();
                let windows =
                    (0..sequences.len()).flat_map(|index| sequences.get(index).windows(k));
                for (window, counts) in windows.zip(counts.chunks_exact(names.len())) {
                    layout.row(text).text(window).counts(counts).end();
                }
                Ok(())
            },
            |slot| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                table.write(&slot.text)
            },
        )?;
        all_kmerless.warn(k, &context.runtime);
        table.finish()
    }
}
