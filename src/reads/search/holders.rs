//! Which of a database's samples may hold a pattern, so that the others need no search.

use super::matcher::Matcher;
use crate::database::lookup::LookupBuffers;
use crate::database::{Columns, Database};
use crate::error::Result;
use crate::select::Selection;
use crate::seqio::Sequences;

/// Patterns are looked up this many at a time.
const TOGETHER: usize = 1 << 10;

/// For each sample, whether it has a chosen k-mer. One that the selection leaves out may.
pub(super) fn holders_of_selection(selection: &Selection) -> Result<Vec<bool>> {
    let start = || vec![false; selection.columns().len()];
    let by_thread = selection.fold("choosing", start, |holds, shard| {
        selection.for_each_set(shard, &selection.rows_by_set(shard)?, |columns, _| {
            for &column in columns {
                holds[column as usize] = true;
            }
        });
        Ok(())
    })?;
    let mut holds = vec![true; selection.database().sample_names().len()];
    for (column, &sample) in selection.columns().samples().iter().enumerate() {
        holds[sample as usize] = by_thread.iter().any(|holds| holds[column]);
    }
    Ok(holds)
}

/// For each sample, whether it has all the k-mers of some pattern. Of a pattern that has none,
/// the database cannot tell, and so every sample may hold it.
pub(super) fn holders_of_patterns(matcher: &Matcher, database: &Database) -> Result<Vec<bool>> {
    let columns = Columns::all(database.sample_names().len());
    let mut holds = vec![false; columns.len()];
    let mut buffers = LookupBuffers::default();
    let mut patterns = Sequences::default();
    let mut patterns_left = matcher.pattern_count();
    let mut is_settled = false;
    matcher.for_each_pattern(|key| {
        if is_settled {
            return Ok(());
        }
        patterns.push(&matcher.spelling(key));
        patterns_left -= 1;
        if patterns.len() == TOGETHER || patterns_left == 0 {
            database.runtime().checkpoint()?;
            buffers.counts_along(database.table(), &columns, &patterns, |_, counts| {
                let has_no_kmers = counts.kmers() == 0;
                counts.for_each(has_no_kmers, |column, found| {
                    holds[column] |= found.found() == found.kmers()
                });
            })?;
            patterns.clear();
            is_settled = !holds.contains(&false);
        }
        Ok(())
    })?;
    Ok(holds)
}
