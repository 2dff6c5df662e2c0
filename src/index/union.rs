//! Makes the contents of one database from those of several.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::merge::{Source, TableMerge};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::{Contents, Sample, Set};
use crate::runtime::Runtime;
use crate::tabular::traits::Traits;

/// All samples of `inputs`, with their k-mers of these `keys`. Samples of one name are added up.
pub(super) fn unite(inputs: &[Contents], keys: Range<u32>, runtime: &Runtime) -> Result<Contents> {
    let (mut samples, numbers) = united_samples(inputs)?;
    let sources = inputs.iter().zip(&numbers).map(|(input, numbers)| {
        Source::new(Scan::whole(&input.table), numbers.iter().copied().map(Some))
    });
    let model = inputs[0].model;
    let merge = TableMerge {
        keys,
        ..TableMerge::new(model.scheme(), samples.len(), sources.collect())
    };
    let merged = merge.run(runtime)?;
    for (sample, tally) in samples.iter_mut().zip(&merged.tallies) {
        sample.distinct = tally.distinct;
        sample.total = tally.total;
    }
    let mut about = inputs[0].details()?.about.clone();
    for input in inputs {
        about.keeps = about.keeps.max(input.details()?.about.keeps);
    }
    let mut united = Contents::new(model, merged.table, about, samples);
    for (input, numbers) in inputs.iter().zip(&numbers) {
        for group in &input.groups {
            let members = group.samples.iter().map(|&sample| numbers[sample as usize]);
            united.join_group(&group.name, members);
        }
    }
    let traits = united_traits(inputs, &numbers, united.names(), runtime)?;
    united.edit_details(|details| details.traits = traits)?;
    united.sets = united_sets(inputs, runtime)?;
    for input in inputs {
        take_countgraphs(&mut united, input, runtime);
    }
    Ok(united)
}

/// One sample for each name, and for each input the numbers that its samples have among those.
fn united_samples(inputs: &[Contents]) -> Result<(Vec<Sample>, Vec<Vec<u32>>)> {
    let mut samples = Vec::<Sample>::new();
    let mut number_of = HashMap::default();
    let mut all_numbers = Vec::new();
    for input in inputs {
        let mut numbers = Vec::new();
        for sample in &input.details()?.samples {
            let number = *number_of.entry(&sample.name).or_insert(samples.len());
            match samples.get_mut(number) {
                Some(earlier) => earlier.absorb(sample),
                None => samples.push(sample.clone()),
            }
            numbers.push(number as u32);
        }
        all_numbers.push(numbers);
    }
    Ok((samples, all_numbers))
}

/// `numbers` has, for each input, the place of each of its samples among the `names`.
fn united_traits(
    inputs: &[Contents],
    numbers: &[Vec<u32>],
    names: &[String],
    runtime: &Runtime,
) -> Result<Traits> {
    let mut traits = Traits::default();
    for (input, numbers) in inputs.iter().zip(numbers) {
        for (name, sample) in
            traits.absorb(input.traits()?, |old| numbers.get(old as usize).copied())
        {
            runtime.warn(format_args!(
                "the databases disagree about the trait '{name}', as for '{}'; the first value is kept",
                names[sample as usize]
            ));
        }
    }
    Ok(traits)
}

/// Sets of one name become their union.
fn united_sets(inputs: &[Contents], runtime: &Runtime) -> Result<BTreeMap<String, Set>> {
    let mut by_name = BTreeMap::<&String, Vec<&Set>>::new();
    for (name, set) in inputs.iter().flat_map(|input| &input.sets) {
        by_name.entry(name).or_default().push(set);
    }
    let mut united = BTreeMap::new();
    for (name, sets) in by_name {
        united.insert(name.clone(), union_of(&sets, runtime)?);
    }
    Ok(united)
}

fn union_of(sets: &[&Set], runtime: &Runtime) -> Result<Set> {
    if let [only] = sets {
        return Ok(Set::clone(only));
    }
    let sources = sets
        .iter()
        .map(|set| Source::whole(&set.table, 0))
        .collect();
    let union = TableMerge {
        as_set: true,
        ..TableMerge::new(sets[0].table.scheme(), 1, sources)
    };
    Ok(Set {
        table: union.run(runtime)?.table,
        origin: joined_origins(sets),
    })
}

/// Each once, however many rounds of merging have joined them before.
fn joined_origins(sets: &[&Set]) -> String {
    const SEPARATOR: &str = "; ";
    let mut seen = HashSet::default();
    let origins = sets.iter().flat_map(|set| set.origin.split(SEPARATOR));
    let distinct: Vec<&str> = origins
        .filter(|origin| !origin.is_empty() && seen.insert(*origin))
        .collect();
    distinct.join(SEPARATOR)
}

/// Countgraphs cannot be added up, so a second of one name gets a number.
fn take_countgraphs(united: &mut Contents, input: &Contents, runtime: &Runtime) {
    for (name, graph) in &input.countgraphs {
        let mut free = name.clone();
        let mut number = 1;
        while united.countgraphs.contains_key(&free) {
            number += 1;
            free = format!("{name}_{number}");
        }
        if free != *name {
            runtime.warn(format_args!(
                "another countgraph named '{name}' is kept as '{free}'"
            ));
        }
        united.countgraphs.insert(free, Arc::clone(graph));
    }
}
