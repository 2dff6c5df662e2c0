//! A small study through the library alone: index, group, choose, merge, remove and export.
//!
//! ```sh
//! cargo run --no-default-features --example study
//! ```

use std::path::Path;

use kmerlite::table::{TableFormat, TableWriter};
use kmerlite::{Choice, DatabaseMerger, Exporter, Indexer, Inputs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let reads = Path::new(env!("CARGO_MANIFEST_DIR")).join("sample-db/reads");
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();

    // Two wards index their own isolates.
    let index = |isolates: [&str; 3], name: &str| {
        let mates = |isolate| [1, 2].map(|mate| reads.join(format!("{isolate}_{mate}.fq.gz")));
        let inputs = Inputs::files(isolates.into_iter().flat_map(mates)).paired(true);
        Indexer::new()
            .min_count(3)
            .build(&inputs, folder.join(name))
    };
    let north = index(["R1", "R2", "S1"], "north.kmdb")?;
    let south = index(["R3", "S2", "S3"], "south.kmdb")?;
    let wards = [north.path(), south.path()];
    let study = DatabaseMerger::new().merge(&wards, folder.join("study.kmdb"))?;

    // These edits reach the file together, or not at all.
    let mut editor = study.edit()?;
    editor.add_group("resistant", &["R*"])?;
    let only_resistant = Choice::all().matching("present(resistant) == 3 and present() == 3");
    let markers = editor.database().select(&only_resistant)?.kmer_set()?;
    editor.add_set("markers", markers)?;
    editor.remove_samples(&["S3"])?;
    let study = editor.commit()?;

    let markers = study.select(&Choice::all().in_set("markers"))?;
    Exporter::new().run(&markers, folder.join("markers.parquet"))?;
    assert_eq!(markers.kmer_count()?, 2430);
    assert_eq!(study.sample_names(), ["R1", "R2", "S1", "R3", "S2"]);

    let mut table = TableWriter::to_stream(std::io::stdout(), TableFormat::Tsv);
    study.write_groups(&mut table)?;
    table.finish()?;
    Ok(())
}
