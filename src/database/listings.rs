//! What a database holds, as tables: its facts, samples, sets, groups and countgraphs.

use foldhash::HashSet;

use super::Database;
use super::columns::Columns;
use crate::error::Result;
use crate::format::Sample;
use crate::tabular::{Column, TableWriter};

impl Database {
    /// What the database is and where its bytes go, in the columns `key` and `value`.
    pub fn write_info(&self, table: &mut TableWriter) -> Result<()> {
        let contents = self.contents();
        let samples = self.samples()?;
        let about = &contents.details()?.about;
        let files: HashSet<_> = samples.iter().flat_map(Sample::files).collect();
        table.begin([Column::text("key"), Column::text("value")])?;
        for (key, value) in [
            ("k", self.k() as u64),
            ("samples", samples.len() as u64),
            ("kmers", self.kmer_count()),
            ("format", self.file.format().into()),
            ("bytes", self.file_bytes()),
            ("groups", contents.groups.len() as u64),
            ("sets", contents.sets.len() as u64),
            ("countgraphs", contents.countgraphs.len() as u64),
            ("min_count", about.min_count),
            ("files", files.len() as u64),
            ("reads", samples.iter().map(Sample::reads).sum()),
            ("bases", samples.iter().map(Sample::bases).sum()),
        ] {
            if key == "min_count" && about.has_automatic_min_count {
                table.row(|row| row.text(key).text("auto"))?;
            } else {
                table.row(|row| row.text(key).count(value))?;
            }
        }
        let record_bytes = contents.details()?.record_bytes();
        self.write_bits_per_kmer(self.file_bytes().saturating_sub(record_bytes), table)?;
        for (key, value) in [
            ("version", &about.version),
            ("creator", &about.creator),
            ("description", &about.description),
        ] {
            table.row(|row| row.text(key).text(value))?;
        }
        let records: u64 = samples.iter().map(Sample::record_count).sum();
        table.row(|row| row.text("records").count(records))?;
        table.row(|row| row.text("record_bytes").count(record_bytes))?;
        let partial = samples.iter().filter(|sample| sample.is_partial).count();
        table.row(|row| row.text("partial_samples").count(partial))
    }

    fn write_bits_per_kmer(&self, all_bytes: u64, table: &mut TableWriter) -> Result<()> {
        let kmers = self.kmer_count();
        let sizes = self.table().sizes();
        let in_shards = sizes.strings + sizes.hashes + sizes.presence + sizes.counts;
        for (key, bytes) in [
            ("bits_per_kmer", all_bytes),
            ("bits_per_kmer_strings", sizes.strings),
            ("bits_per_kmer_hashes", sizes.hashes),
            ("bits_per_kmer_presence", sizes.presence),
            ("bits_per_kmer_counts", sizes.counts),
            ("bits_per_kmer_other", all_bytes.saturating_sub(in_shards)),
        ] {
            let bits = if kmers == 0 { 0 } else { 8 * bytes };
            table.row(|row| row.text(key).ratio(bits, kmers))?;
        }
        Ok(())
    }

    /// A row for each of the `chosen` samples, globs or groups, or for every sample if there are
    /// none: its k-mers, reads, groups and files.
    pub fn write_samples(&self, chosen: &[impl AsRef<str>], table: &mut TableWriter) -> Result<()> {
        self.write_samples_in(&Columns::named(self.contents(), chosen)?, table)
    }

    fn write_samples_in(&self, columns: &Columns, table: &mut TableWriter) -> Result<()> {
        let samples = self.samples()?;
        let mut groups = vec![Vec::new(); samples.len()];
        for group in &self.contents().groups {
            for &sample in &group.samples {
                groups[sample as usize].push(group.name.as_str());
            }
        }
        table.begin([
            Column::text("sample"),
            Column::integer("distinct"),
            Column::integer("total"),
            Column::integer("min_count"),
            Column::integer("reads"),
            Column::integer("bases"),
            Column::text("groups"),
            Column::text("files"),
        ])?;
        for &index in columns.samples() {
            let sample = &samples[index as usize];
            let files: Vec<_> = sample.files().map(|path| path.to_string_lossy()).collect();
            table.row(|row| {
                row.text(sample.name())
                    .count(sample.distinct())
                    .count(sample.total())
                    .counts(&[sample.min_count(), sample.reads(), sample.bases()])
                    .text(groups[index as usize].join(","))
                    .text(files.join(","))
            })?;
        }
        Ok(())
    }

    /// A row for each set: its k-mers, whether it is stored or temporary, and what made it.
    pub fn write_sets(&self, table: &mut TableWriter) -> Result<()> {
        table.begin([
            Column::text("set"),
            Column::integer("kmers"),
            Column::text("kept"),
            Column::text("from"),
        ])?;
        for (name, set) in &self.contents().sets {
            let is_temporary = self.temporaries.sets.contains_key(name);
            table.row(|row| {
                row.text(name)
                    .count(set.table.rows())
                    .text(kept(is_temporary))
                    .text(&set.origin)
            })?;
        }
        Ok(())
    }

    /// A row for each group: its samples, and whether it is stored or temporary.
    pub fn write_groups(&self, table: &mut TableWriter) -> Result<()> {
        table.begin([
            Column::text("group"),
            Column::integer("samples"),
            Column::text("members"),
            Column::text("kept"),
        ])?;
        for group in &self.contents().groups {
            let is_temporary = self.temporaries.groups.contains_key(&group.name);
            let members: Vec<&str> = self.contents().members(group).collect();
            table.row(|row| {
                row.text(&group.name)
                    .count(members.len())
                    .text(members.join(","))
                    .text(kept(is_temporary))
            })?;
        }
        Ok(())
    }

    /// A row for each countgraph: its shape and its false-positive rate.
    pub fn write_countgraphs(&self, table: &mut TableWriter) -> Result<()> {
        table.begin([
            Column::text("countgraph"),
            Column::integer("k"),
            Column::integer("bits"),
            Column::integer("tables"),
            Column::integer("size"),
            Column::integer("bytes"),
            Column::real("false_positive_rate"),
        ])?;
        for (name, graph) in &self.contents().countgraphs {
            let shape = graph.shape();
            table.row(|row| {
                row.text(name)
                    .count(shape.k)
                    .count(shape.cell.bits())
                    .count(shape.sizes.len())
                    .count(shape.sizes[0])
                    .count(shape.bytes())
                    .real(graph.false_positive_rate(), 4)
            })?;
        }
        Ok(())
    }
}

fn kept(is_temporary: bool) -> &'static str {
    if is_temporary { "temporary" } else { "stored" }
}
