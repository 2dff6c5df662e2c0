use clap::Args;

use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::error::Result;
use crate::format::store::FORMAT;
use crate::tabular::Column;

/// Tell what a database is, and where its bytes go
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite info -d lab.kmdb")]
pub(crate) struct Info {
    #[command(flatten)]
    table: TableArguments,
}

impl Info {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let contents = database.contents();
        let samples = database.samples()?;
        let kmers = database.kmer_count();
        let about = &contents.details()?.about;
        let sizes = database.table().sizes();
        let bytes = database.file().bytes();
        let files: foldhash::HashSet<_> =
            samples.iter().flat_map(|sample| sample.files()).collect();
        let mut table = context.table(&self.table)?;
        table.begin([Column::text("key"), Column::text("value")])?;
        for (key, value) in [
            ("k", database.k() as u64),
            ("samples", samples.len() as u64),
            ("kmers", kmers),
            ("format", FORMAT.into()),
            ("bytes", bytes),
            ("groups", contents.groups.len() as u64),
            ("sets", contents.sets.len() as u64),
            ("countgraphs", contents.countgraphs.len() as u64),
            ("min_count", about.min_count),
            ("files", files.len() as u64),
            ("reads", samples.iter().map(|sample| sample.reads()).sum()),
            ("bases", samples.iter().map(|sample| sample.bases()).sum()),
        ] {
            table.row(|row| row.text(key).count(value))?;
        }
        let parts = [
            ("strings", sizes.strings),
            ("hashes", sizes.hashes),
            ("presence", sizes.presence),
            ("counts", sizes.counts),
        ];
        let other = bytes.saturating_sub(parts.iter().map(|(_, bytes)| bytes).sum());
        let bits = |bytes: u64| if kmers == 0 { 0 } else { 8 * bytes };
        table.row(|row| row.text("bits_per_kmer").ratio(bits(bytes), kmers))?;
        for (part, bytes) in parts.into_iter().chain([("other", other)]) {
            table.row(|row| {
                row.text(format!("bits_per_kmer_{part}"))
                    .ratio(bits(bytes), kmers)
            })?;
        }
        for (key, value) in [
            ("version", &about.version),
            ("creator", &about.creator),
            ("description", &about.description),
        ] {
            table.row(|row| row.text(key).text(value))?;
        }
        table.finish()
    }
}
