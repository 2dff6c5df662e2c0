//! Finds where in stored records some sequences lie.

use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::chain::{Chain, chains};
use super::queries::QueryKmers;
use super::samples::StoredSample;
use super::sightings::{Sighting, for_each_sighting};
use super::stretches::Stretches;
use crate::database::Database;
use crate::error::Result;
use crate::files::{Output, refuse_overwriting};
use crate::kmer::Strand;
use crate::kmer::alphabet::reverse_complement;
use crate::number::Fraction;
use crate::seqio::batch::id_of;
use crate::tabular::{Column, Queries, TableWriter, without_controls};

/// BED's scores go up to this.
const BEST_SCORE: u64 = 1000;

/// Where to look for loci, and which to keep.
///
/// A *locus* is a stretch of one record that shares k-mers with a query, on one strand and in the
/// query's order. It reaches from the first shared base to the last. Tandem copies are separate loci.
///
/// ```
/// use kmerlite::table::TableWriter;
/// use kmerlite::{Database, LocateOptions, Queries};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let options = LocateOptions::new().samples(["R1"]);
/// let mut loci = 0;
/// let mut table = TableWriter::to_batches(|rows| {
///     loci += rows.len();
///     Ok(())
/// });
/// database.write_loci(&Queries::file("sample-db/resA.fa"), &options, &mut table)?;
/// table.finish()?;
/// assert!(loci > 100);
/// # Ok::<(), kmerlite::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LocateOptions {
    samples: Vec<String>,
    min_fraction: Fraction,
    max_gap: u64,
    flank: u64,
}

impl Default for LocateOptions {
    fn default() -> Self {
        Self {
            samples: Vec::new(),
            min_fraction: Fraction::ZERO,
            max_gap: 1000,
            flank: 0,
        }
    }
}

impl LocateOptions {
    /// Every locus in every sample.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these samples, in this order: names, globs or groups.
    #[must_use]
    pub fn samples(self, samples: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            samples: samples.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Only the loci that have at least this share of their query's k-mers.
    #[must_use]
    pub fn min_fraction(self, min_fraction: Fraction) -> Self {
        Self {
            min_fraction,
            ..self
        }
    }

    /// How many bases may lie between the shared k-mers of one locus; 1000 by default.
    #[must_use]
    pub fn max_gap(self, max_gap: u64) -> Self {
        Self { max_gap, ..self }
    }

    /// How many bases FASTA adds on either side of a locus, as far as its record goes.
    #[must_use]
    pub fn flank(self, flank: u64) -> Self {
        Self { flank, ..self }
    }
}

/// How loci are written, other than as a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LocusFormat {
    /// BED6, named by the query and scored by its fraction in thousandths.
    Bed,
    /// Each locus and its flanks on the query's strand, as `>SAMPLE:RECORD:START-END:STRAND QUERY`.
    Fasta,
}

#[cfg(feature = "cli")]
impl LocusFormat {
    /// The format that a file's extension names.
    pub(crate) fn of_file(path: &Path) -> Option<Self> {
        use crate::seqio::Format;
        if crate::files::format_extension(path) == "bed" {
            return Some(Self::Bed);
        }
        (Format::of_file(path) == Some(Format::Fasta)).then_some(Self::Fasta)
    }
}

struct Locus {
    query: usize,
    /// The place of its sample's records among those searched.
    source: usize,
    record: u64,
    id: Arc<[u8]>,
    chain: Chain,
    /// If they were asked for: its letters and flanks, and where those start.
    letters: Vec<u8>,
    letters_start: u64,
}

/// All the loci, in the order of their rows.
struct Loci {
    queries: QueryKmers,
    /// The name of the sample of each source.
    samples: Vec<String>,
    loci: Vec<Locus>,
}

impl Database {
    /// Writes a row for each locus of `queries` in the stored records, by query, sample, record and
    /// start: `query`, `sample`, `record`, `start`, `end`, `strand`, `found` and `fraction`.
    /// `start` and `end` count from 1, and include both ends.
    pub fn write_loci(
        &self,
        queries: &Queries,
        options: &LocateOptions,
        table: &mut TableWriter,
    ) -> Result<()> {
        let found = self.locate(queries, options, false)?;
        let layout = table.begin([
            Column::text("query"),
            Column::text("sample"),
            Column::text("record"),
            Column::integer("start"),
            Column::integer("end"),
            Column::text("strand"),
            Column::integer("found"),
            Column::real("fraction"),
        ])?;
        let mut text = Vec::new();
        for locus in &found.loci {
            let query = &found.queries.queries[locus.query];
            text.clear();
            let mut row = layout.row(&mut text);
            row.text(&query.name)
                .text(&found.samples[locus.source])
                .text(&locus.id)
                .count(locus.chain.bases.start + 1)
                .count(locus.chain.bases.end)
                .text([locus.chain.strand.sign() as u8])
                .count(locus.chain.found)
                .ratio(locus.chain.found, query.kmers)
                .end();
            table.write(&text)?;
        }
        Ok(())
    }

    /// Writes the loci of [`Self::write_loci`] to a file, compressed as its name says.
    pub fn save_loci(
        &self,
        queries: &Queries,
        options: &LocateOptions,
        format: LocusFormat,
        path: impl AsRef<Path>,
    ) -> Result<()> {
        refuse_overwriting(path.as_ref(), queries.path())?;
        self.loci_to(queries, options, format, self.output(path.as_ref())?)
    }

    pub(crate) fn loci_to(
        &self,
        queries: &Queries,
        options: &LocateOptions,
        format: LocusFormat,
        mut output: Output,
    ) -> Result<()> {
        let found = self.locate(queries, options, format == LocusFormat::Fasta)?;
        let mut text = Vec::new();
        for locus in &found.loci {
            text.clear();
            match format {
                LocusFormat::Bed => found.write_bed(locus, &mut text),
                LocusFormat::Fasta => found.write_fasta(locus, &mut text),
            }
            output.write(&text)?;
        }
        output.finish()
    }

    fn locate(
        &self,
        queries: &Queries,
        options: &LocateOptions,
        with_letters: bool,
    ) -> Result<Loci> {
        let runtime = self.runtime();
        let mut sources = Vec::new();
        let mut samples = Vec::new();
        for sample in StoredSample::open_named(self, &options.samples)? {
            samples.extend(sample.records.iter().map(|_| sample.name.clone()));
            sources.extend(sample.records);
        }
        let queries = QueryKmers::read(queries, self.k(), runtime)?;
        runtime.stage("locating", Some(sources.len() as u64));
        let mut loci = Vec::new();
        for_each_sighting(&sources, &queries, runtime, &mut |sighting| {
            add_loci(sighting, &queries, options, with_letters, &mut loci)
        })?;
        loci.sort_by_key(|locus| {
            let start = locus.chain.bases.start;
            (locus.query, locus.source, locus.record, start)
        });
        Ok(Loci {
            queries,
            samples,
            loci,
        })
    }
}

/// Adds the loci of one record.
fn add_loci(
    mut sighting: Sighting,
    queries: &QueryKmers,
    options: &LocateOptions,
    with_letters: bool,
    loci: &mut Vec<Locus>,
) -> Result<()> {
    let mut kept = Vec::new();
    sighting.runs.sort_unstable_by_key(|run| run.query);
    for runs in sighting.runs.chunk_by_mut(|a, b| a.query == b.query) {
        let query = runs[0].query;
        let kmers = queries.queries[query].kmers;
        for chain in chains(runs, queries.k() as u64, options.max_gap) {
            if options.min_fraction.is_reached_by(chain.found, kmers) {
                kept.push((query, chain));
            }
        }
    }
    if kept.is_empty() {
        return Ok(());
    }
    // Neighbours are then read from the same page.
    kept.sort_by_key(|(_, chain)| chain.bases.start);

    let mut stretches = Stretches::new(&sighting.records, sighting.record);
    let header = sighting.name.map_or_else(|| stretches.name(), Ok)?;
    let id: Arc<[u8]> = id_of(&header).into();
    for (query, chain) in kept {
        let wanted = with_flanks(&chain.bases, options.flank);
        let letters = match &sighting.read {
            _ if !with_letters => Vec::new(),
            Some(read) => {
                let end = wanted.end.min(read.len() as u64);
                let letters = read.get(wanted.start as usize..end as usize);
                sighting.records.parts.well_formed(letters)?.to_vec()
            }
            None => stretches.letters(wanted.clone())?,
        };
        loci.push(Locus {
            query,
            source: sighting.sample,
            record: sighting.record,
            id: Arc::clone(&id),
            chain,
            letters,
            letters_start: wanted.start,
        });
    }
    Ok(())
}

fn with_flanks(bases: &Range<u64>, flank: u64) -> Range<u64> {
    bases.start.saturating_sub(flank)..bases.end.saturating_add(flank)
}

impl Loci {
    /// The query's name, without what would end a field or a line.
    fn query_name(&self, locus: &Locus) -> String {
        let name = &self.queries.queries[locus.query].name;
        without_controls(&String::from_utf8_lossy(name))
    }

    fn write_bed(&self, locus: &Locus, text: &mut Vec<u8>) {
        let Range { start, end } = locus.chain.bases;
        let name = self.query_name(locus);
        let score = BEST_SCORE * locus.chain.found / self.queries.queries[locus.query].kmers;
        let sign = locus.chain.strand.sign();
        text.extend_from_slice(&locus.id);
        writeln!(text, "\t{start}\t{end}\t{name}\t{score}\t{sign}").ok();
    }

    fn write_fasta(&self, locus: &Locus, text: &mut Vec<u8>) {
        let start = locus.letters_start + 1;
        let end = locus.letters_start + locus.letters.len() as u64;
        let sign = locus.chain.strand.sign();
        write!(text, ">{}:", self.samples[locus.source]).ok();
        text.extend_from_slice(&locus.id);
        writeln!(text, ":{start}-{end}:{sign} {}", self.query_name(locus)).ok();
        match locus.chain.strand {
            Strand::Forward => text.extend_from_slice(&locus.letters),
            Strand::Reverse => text.extend(reverse_complement(&locus.letters)),
        }
        text.push(b'\n');
    }
}
