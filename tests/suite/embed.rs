//! Commands of the shell, run inside another program.

use fastrand::Rng;
use kmerlite::table::TableWriter;
use kmerlite::{Database, ErrorKind, Result, Runtime, run_table_command};

use crate::lab::{Lab, cohort};

fn table_of(lab: &Lab, database: &Database, line: &str) -> Result<String> {
    let table = TableWriter::create(lab.path("table.tsv"), &Runtime::new())?;
    run_table_command(database, line, table)?;
    Ok(lab.text("table.tsv"))
}

#[test]
fn a_command_gives_the_table_that_it_prints() -> Result<()> {
    let samples = cohort(2, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples, "");
    let database = Database::open(lab.path("x.kmdb"))?;
    let lookup = format!("lookup {}", samples[0][0]);
    for line in [
        "histo -S 's*'",
        "select --limit 5 --no-header",
        "set list",
        "info",
        &lookup,
    ] {
        assert_eq!(
            table_of(&lab, &database, line)?,
            lab.ok(&format!("kmerlite {line}")),
            "{line}"
        );
    }
    let before = lab.ok("kmerlite samples; kmerlite remove s0");
    assert_eq!(table_of(&lab, &database, "samples")?, before);
    Ok(())
}

#[test]
fn what_gives_no_table_is_refused_and_does_nothing() -> Result<()> {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    let database = Database::open(lab.path("x.kmdb"))?;
    let before = (lab.files(), lab.bytes("x.kmdb"));
    let elsewhere = lab.path("other.tsv");
    let refused = [
        "",
        "quit",
        "remove s0",
        "set add all",
        "select --count",
        "unitig",
        "histo --help",
        "histo --format csv",
        "samples; remove s0",
        &format!("samples -o {}", elsewhere.display()),
        &format!("samples > {}", elsewhere.display()),
    ];
    for line in refused {
        assert_eq!(
            table_of(&lab, &database, line).unwrap_err().kind(),
            ErrorKind::Usage,
            "{line}"
        );
    }
    assert!(before == (lab.files(), lab.bytes("x.kmdb")));
    Ok(())
}

#[test]
fn it_runs_on_the_databases_runtime_and_words_errors_as_flags() -> Result<()> {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    let runtime = Runtime::new();
    let database = Database::open(lab.path("x.kmdb"))?.with_runtime(runtime.clone());
    let line = format!("count {} --countgraph g -S s0", "A".repeat(31));
    let message = table_of(&lab, &database, &line).unwrap_err().to_string();
    assert!(message.ends_with("leave out -S"), "{message}");
    runtime.cancel();
    assert_eq!(
        table_of(&lab, &database, "select").unwrap_err().kind(),
        ErrorKind::Interrupted
    );
    Ok(())
}
