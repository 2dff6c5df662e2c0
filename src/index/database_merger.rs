//! Merges databases: at once, or in slices that separate jobs make and one more joins.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::indexer::refuse_existing;
use super::merge::{FAN_IN, Source, TableMerge};
use crate::database::scan::Scan;
use crate::database::{Database, Fingerprint};
use crate::error::{Error, Remedy, Result};
use crate::files::{Staged, refuse_overwriting};
use crate::format::shard::Sizes;
use crate::format::store::Scratch;
use crate::format::table::Table;
use crate::format::{Contents, MOST_SAMPLES, Sample, Slice};
use crate::kmer::scheme::KEY_END;
use crate::runtime::Runtime;

pub(crate) struct Merger {
    /// Adds up samples of one name.
    pub(crate) sum: bool,
    pub(crate) overwrite: bool,
    /// Replaces the output, but keeps the sets, groups, countgraphs and description that it has.
    pub(crate) inherit: bool,
    /// Does only this slice of so many, from 1.
    pub(crate) part: Option<(u32, u32)>,
    pub(crate) creator: String,
    pub(crate) runtime: Runtime,
}

impl Merger {
    fn create(&self, inputs: &[PathBuf], output: &Path) -> Result<Staged> {
        refuse_overwriting(output, inputs)?;
        refuse_existing(output, self.overwrite || self.inherit)?;
        Staged::create(output)
    }

    fn save(&self, contents: Contents, file: Staged) -> Result<()> {
        if self.inherit {
            contents.save_inheriting(file, &self.runtime)
        } else {
            contents.save(file, self.overwrite, &self.runtime)
        }
    }

    /// Writes a database with the samples of all `inputs`, of which only a few are open at a time.
    pub(crate) fn merge(&self, inputs: &[PathBuf], output: &Path) -> Result<()> {
        let file = self.create(inputs, output)?;
        let fingerprints = self.survey(inputs)?;
        let mut waiting = Vec::new();
        let mut rounds = Vec::new();
        let mut sketched = false;
        for (index, path) in inputs.iter().enumerate() {
            let mut contents = Database::open(path)?.contents().clone();
            if contents.fingerprint()? != fingerprints[index] {
                return Err(changed_meanwhile(path));
            }
            contents.move_paths(path, output)?;
            if self.part.is_some_and(|(part, _)| part > 1) {
                // The first slice brings these along for all.
                (contents.sets, contents.countgraphs) = Default::default();
            } else if inputs.len() > 1 {
                let runtime = if sketched {
                    &self.runtime.silenced()
                } else {
                    &self.runtime
                };
                sketched |= contents
                    .countgraphs
                    .values()
                    .any(|graph| graph.is_of_samples());
                contents.drop_countgraph_of_samples(
                    "it covers only its own database's samples",
                    runtime,
                );
            }
            waiting.push(contents);
            rounds.push(0);
            while let Some(start) = rounds.len().checked_sub(FAN_IN).filter(|&start| {
                rounds[start] == rounds[rounds.len() - 1] && index + 1 < inputs.len()
            }) {
                let merged = self.combine(waiting.split_off(start))?;
                waiting.push(merged);
                rounds.truncate(start + 1);
                rounds[start] += 1;
            }
        }
        let mut contents = self.combine(waiting)?;
        let mut fingerprint = Fingerprint::default();
        fingerprint.numbers([self.sum.into()]);
        fingerprint.numbers(fingerprints);
        contents.slice = self.part.map(|(part, parts)| Slice {
            part,
            parts,
            fingerprint: fingerprint.finish(),
        });
        self.save(contents, file)
    }

    /// Checks that the inputs go together before any work, and gives the fingerprint of each.
    fn survey(&self, inputs: &[PathBuf]) -> Result<Vec<u64>> {
        let mut k = None;
        let mut seen = HashMap::default();
        let mut fingerprints = Vec::new();
        let mut has_warned = false;
        for path in inputs {
            let database = Database::open(path)?;
            let (first_k, first) = *k.get_or_insert((database.k(), path));
            if database.k() != first_k {
                return Err(Error::data(format_args!(
                    "{}: has k = {}, but {} has k = {first_k}",
                    path.display(),
                    database.k(),
                    first.display()
                )));
            }
            fingerprints.push(database.contents().fingerprint()?);
            for sample in database.samples()? {
                let Some((other, min_count)) =
                    seen.insert(sample.name.clone(), (path, sample.min_count))
                else {
                    continue;
                };
                let name = sample.name();
                let other = other.display();
                let path = path.display();
                if !self.sum {
                    return Err(Error::data(format_args!(
                        "the sample '{name}' is in both {other} and {path}"
                    ))
                    .with_remedy(Remedy::SumSamples));
                } else if min_count.max(sample.min_count) > 1
                    && !std::mem::replace(&mut has_warned, true)
                {
                    self.runtime.warn(format_args!("'{name}' was counted with a least count above 1, so its sums lack the counts that were dropped"));
                }
            }
            if seen.len() > MOST_SAMPLES {
                return Err(Error::data(format_args!(
                    "there are more samples than the limit of {MOST_SAMPLES}"
                )));
            }
        }
        Ok(fingerprints)
    }

    fn combine(&self, all: Vec<Contents>) -> Result<Contents> {
        let mut samples = Vec::<Sample>::new();
        let mut index_of = HashMap::default();
        let mut sources = Vec::new();
        for contents in &all {
            let targets: Vec<u32> = contents
                .details()?
                .samples
                .iter()
                .map(|sample| {
                    let index = *index_of.entry(&sample.name).or_insert(samples.len());
                    match samples.get_mut(index) {
                        Some(earlier) => earlier.absorb(sample),
                        None => samples.push(sample.clone()),
                    }
                    index as u32
                })
                .collect();
            sources.push(targets);
        }
        let (part, parts) = self.part.unwrap_or((1, 1));
        let key_at = |part: u32| (u64::from(KEY_END) * u64::from(part) / u64::from(parts)) as u32;
        let tables = all.iter().zip(&sources).map(|(contents, targets)| {
            Source::new(
                Scan::whole(&contents.table),
                targets.iter().copied().map(Some),
            )
        });
        let merge = TableMerge {
            keys: key_at(part - 1)..key_at(part),
            ..TableMerge::new(all[0].model.scheme(), samples.len(), tables.collect())
        };
        let merged = merge.run(&self.runtime)?;
        samples
            .iter_mut()
            .zip(&merged.tallies)
            .for_each(|(sample, tally)| {
                (sample.distinct, sample.total) = (tally.distinct, tally.total)
            });
        let about = crate::format::About {
            creator: self.creator.clone(),
            ..all[0].details()?.about.clone()
        };
        let mut combined = Contents::new(all[0].model, merged.table, about, samples);
        for (contents, targets) in all.iter().zip(&sources) {
            for group in &contents.groups {
                combined.join_group(
                    &group.name,
                    group.samples.iter().map(|&sample| targets[sample as usize]),
                );
            }
        }
        combined.sets = self.united_sets(&all)?;
        for (name, graph) in all.iter().flat_map(|contents| &contents.countgraphs) {
            let mut names =
                std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
            let free = names
                .find(|name| !combined.countgraphs.contains_key(name))
                .unwrap_or_default();
            if free != *name {
                self.runtime.warn(format_args!(
                    "another countgraph named '{name}' is kept as '{free}'"
                ));
            }
            combined.countgraphs.insert(free, Arc::clone(graph));
        }
        Ok(combined)
    }

    /// Sets of one name become their union.
    fn united_sets(&self, all: &[Contents]) -> Result<BTreeMap<String, Arc<Table>>> {
        let mut by_name = BTreeMap::<&String, Vec<&Arc<Table>>>::new();
        all.iter()
            .flat_map(|contents| &contents.sets)
            .for_each(|(name, set)| by_name.entry(name).or_default().push(set));
        let unite = |(name, sets): (&String, Vec<&Arc<Table>>)| {
            let union = TableMerge {
                as_set: true,
                ..TableMerge::new(
                    sets[0].scheme(),
                    1,
                    sets.iter().map(|set| Source::whole(set, 0)).collect(),
                )
            };
            Ok((
                name.clone(),
                if let [only] = sets[..] {
                    Arc::clone(only)
                } else {
                    union.run(&self.runtime)?.table
                },
            ))
        };
        by_name.into_iter().map(unite).collect()
    }

    /// Joins all slices of one merge, in any order. Their shards are copied, and not decoded.
    pub(crate) fn join(&self, inputs: &[PathBuf], output: &Path) -> Result<()> {
        let file = self.create(inputs, output)?;
        let scratch = Scratch::create(&self.runtime)?;
        let mut entries = Vec::new();
        let mut sizes = Sizes::default();
        let mut joined = None::<Contents>;
        self.runtime.stage("joining", Some(inputs.len() as u64));
        for (path, expected) in slices_in_order(inputs)? {
            let mut slice = Database::open_any(path)?.contents().clone();
            if slice.slice != Some(expected) {
                return Err(changed_meanwhile(path));
            }
            entries.extend(
                slice
                    .table
                    .copy_shards(|bytes| scratch.append(bytes), &self.runtime.silenced())?,
            );
            sizes += slice.table.sizes();
            match &mut joined {
                None => {
                    slice.move_paths(path, output)?;
                    joined = Some(slice);
                }
                Some(joined) => {
                    let more = &slice.details()?.samples;
                    joined.edit_details(|details| {
                        details
                            .samples
                            .iter_mut()
                            .zip(more)
                            .for_each(|(sample, more)| {
                                (sample.distinct, sample.total) =
                                    (sample.distinct + more.distinct, sample.total + more.total);
                            })
                    })?;
                }
            }
            self.runtime.advance(1);
        }
        let mut joined = joined.ok_or_else(|| Error::usage("there are no slices to join"))?;
        joined.table = Arc::new(Table::new(
            joined.model.scheme(),
            joined.names().len() as u32,
            Arc::new(scratch),
            entries,
            sizes,
        )?);
        joined.slice = None;
        self.save(joined, file)
    }
}

fn changed_meanwhile(input: &Path) -> Error {
    Error::data(format_args!(
        "{}: was changed during the merge; run it again",
        input.display()
    ))
}

fn slices_in_order(inputs: &[PathBuf]) -> Result<Vec<(&PathBuf, Slice)>> {
    let mut by_part = BTreeMap::new();
    let mut first = None;
    for path in inputs {
        let refuse = |cause: String| Error::data(format_args!("{}: {cause}", path.display()));
        let slice = Database::open_any(path)?.contents().slice.ok_or_else(|| {
            refuse("is a whole database, not a slice".into()).with_remedy(Remedy::MergeWhole)
        })?;
        let (
            Slice {
                parts, fingerprint, ..
            },
            first,
        ) = *first.get_or_insert((slice, path));
        if (slice.parts, slice.fingerprint) != (parts, fingerprint) {
            return Err(refuse(format!(
                "is a slice of another merge than {}; make all slices from the same databases, unchanged",
                first.display()
            )));
        } else if let Some((other, _)) = by_part.insert(slice.part, (path, slice)) {
            return Err(refuse(format!(
                "is slice {}/{parts}, and so is {}",
                slice.part,
                other.display()
            )));
        }
    }
    let parts = first.map_or(0, |(slice, _)| slice.parts);
    match (1..=parts).find(|part| !by_part.contains_key(part)) {
        Some(part) => Err(Error::data(format_args!("slice {part}/{parts} is missing"))
            .with_remedy(Remedy::MakeSlice(part, parts))),
        None => Ok(by_part.into_values().collect()),
    }
}
