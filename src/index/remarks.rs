//! What a user would want to know about samples that have just been counted.

use super::input_batch::InputTotals;
use crate::error::Remedy;
use crate::format::Sample;
use crate::format::shard::Tally;
use crate::runtime::Runtime;

/// How many samples get a warning of their own.
const NAMED: usize = 10;

pub(super) fn remark(samples: &[Sample], input_totals: &[InputTotals], k: u64, runtime: &Runtime) {
    let foreign = samples.iter().zip(input_totals);
    let foreign = foreign.filter_map(|(sample, totals)| foreign_letters(sample, totals));
    warn_of_some(
        foreign.map(|warning| (warning, None)),
        "have such letters",
        runtime,
    );
    let empty = samples.iter().filter_map(|sample| no_kmers(sample, k));
    warn_of_some(empty, "have no k-mers", runtime);
    let thinned = samples.iter().zip(input_totals);
    let thinned = thinned.filter_map(|(sample, totals)| mostly_dropped(sample, totals));
    warn_of_some(thinned, "lose most of their k-mers", runtime);
}

/// Gives the first few `warnings`, and says what the other samples `also` do.
fn warn_of_some(
    mut warnings: impl Iterator<Item = (String, Option<Remedy>)>,
    also: &str,
    runtime: &Runtime,
) {
    for (warning, remedy) in warnings.by_ref().take(NAMED) {
        match remedy {
            Some(remedy) => runtime.warn_with_remedy(warning, remedy),
            None => runtime.warn(warning),
        }
    }
    if let more @ 1.. = warnings.count() {
        runtime.warn(format_args!("{more} more samples {also}"));
    }
}

fn foreign_letters(sample: &Sample, totals: &InputTotals) -> Option<String> {
    let letters = totals.foreign;
    (letters.count > totals.bases / 100).then(|| {
        format!(
            "{:.0}% of the letters of the sample '{}' are no bases, and no k-mer spans them: {letters}; \
             is it an alignment, protein or colour space?",
            100.0 * letters.count as f64 / totals.bases as f64,
            sample.name
        )
    })
}

fn no_kmers(sample: &Sample, k: u64) -> Option<(String, Option<Remedy>)> {
    if sample.distinct > 0 {
        return None;
    }
    let warning = format!("the sample '{}' has no k-mers", sample.name);
    Some(if sample.reads > 0 && sample.bases < sample.reads * k {
        (
            format!("{warning}: its records are shorter than k, which is {k}"),
            None,
        )
    } else if sample.min_count > 1 {
        let warning = format!(
            "{warning} seen {} times or more, as a genome has none",
            sample.min_count
        );
        (warning, Some(Remedy::MinCount(1)))
    } else {
        (warning, None)
    })
}

/// Errors are many k-mers but few occurrences, so dropping them from deep reads passes.
fn mostly_dropped(sample: &Sample, totals: &InputTotals) -> Option<(String, Option<Remedy>)> {
    let dropped = totals.occurrences.saturating_sub(sample.total);
    if sample.distinct == 0 || dropped <= sample.total {
        return None;
    }
    // Rounded down, since 100% would mean all.
    let percent = (1000 * dropped / totals.occurrences) as f64 / 10.0;
    let warning = format!(
        "the sample '{}' loses {percent}% of its k-mer occurrences, as an assembly or shallow reads \
         do when only k-mers seen {} times are kept",
        sample.name, sample.min_count
    );
    Some((warning, Some(Remedy::LowerMinCount)))
}

pub(super) fn hint_at_singletons(
    tallies: &[Tally],
    input_totals: &[InputTotals],
    runtime: &Runtime,
) {
    let mut singles = 0;
    let mut distinct = 0;
    for (tally, totals) in tallies.iter().zip(input_totals) {
        if totals.are_reads() {
            singles += tally.distinct - tally.repeated;
            distinct += tally.distinct;
        }
    }
    if 2 * singles > distinct {
        let share = 100 * singles / distinct;
        runtime.note_with_remedy(
            format_args!(
                "hint: {share}% of the k-mers are singletons, which in deep reads are mostly errors"
            ),
            Remedy::MinCount(2),
        );
    }
}
