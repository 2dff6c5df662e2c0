//! Runs a command of the shell inside another program, which takes its table.

use std::sync::Arc;

use super::outputs::no_table;
use super::remedies::in_flags;
use super::shell::parse_plain_line;
use super::{Redirect, Session};
use crate::database::Database;
use crate::error::{Error, Remedy, Result};
use crate::runtime::{Observer, Runtime};
use crate::tabular::TableWriter;

/// Runs one line of the shell that prints a table, such as `histo -S a`, into `table`, and
/// finishes that.
///
/// It works on `database` as it is, with that database's [`Runtime`]: warnings go to its observer,
/// and cancelling it stops the command. Nothing is printed, and no signal handler is installed.
/// Errors and warnings name their remedies as flags.
///
/// A command that prints no table is refused before it does anything, and so are `-o`, `--format`,
/// `>` and `|`.
///
/// ```
/// use kmerlite::table::TableWriter;
/// use kmerlite::{Database, run_table_command};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let (sender, batches) = std::sync::mpsc::channel();
/// let table = TableWriter::to_batches(move |batch| sender.send(batch).map_err(std::io::Error::other));
/// run_table_command(&database, "compare -S 'R*'", table)?;
/// assert_eq!(batches.iter().map(|batch| batch.len()).sum::<usize>(), 3);
/// # Ok::<(), kmerlite::Error>(())
/// ```
pub fn run_table_command(
    database: &Database,
    line: &str,
    table: TableWriter<'static>,
) -> Result<()> {
    run(database, line, table).map_err(|error| error.worded(in_flags))
}

fn run(database: &Database, line: &str, table: TableWriter<'static>) -> Result<()> {
    let invocation = parse_plain_line(line)?;
    if !invocation.has_table {
        return Err(no_table());
    } else if invocation.names_output {
        return Err(Error::usage(
            "the table goes to the caller, so leave out -o and --format",
        ));
    }
    let observer = InFlags {
        runtime: database.runtime().clone(),
        is_quiet: invocation.global.quiet,
    };
    let mut session = Session {
        is_shell: true,
        is_embedded: true,
        runtime: database.runtime().clone().with_observer(Arc::new(observer)),
        database: Some(database.clone()),
        ..Session::default()
    };
    session.run(invocation, Some(Redirect::Table(Box::new(table))))
}

/// Passes all on to a runtime's observer, with remedies as flags.
struct InFlags {
    runtime: Runtime,
    is_quiet: bool,
}

impl Observer for InFlags {
    fn stage(&self, name: &str, total: Option<u64>) {
        self.runtime.stage(name, total);
    }

    fn advance(&self, steps: u64) {
        self.runtime.advance(steps);
    }

    fn note(&self, message: &str) {
        if !self.is_quiet {
            self.runtime.note(message);
        }
    }

    fn warn(&self, message: &str) {
        self.runtime.warn(message);
    }

    fn note_with_remedy(&self, message: &str, remedy: Remedy) {
        self.note(&format!("{message}; {}", in_flags(remedy)));
    }

    fn warn_with_remedy(&self, message: &str, remedy: Remedy) {
        self.warn(&format!("{message}; {}", in_flags(remedy)));
    }
}
