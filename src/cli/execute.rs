//! Runs one parsed command in a session.

use super::context::Context;
use super::outputs::no_table;
use super::{Global, Invocation, Redirect, Session};
use crate::error::Result;

impl Session {
    pub(crate) fn run(&mut self, invocation: Invocation, redirect: Option<Redirect>) -> Result<()> {
        let mut context = Context::new(self, invocation.global, invocation.words, redirect)?;
        invocation.command.run(&mut context)?;
        if matches!(context.redirect, Some(Redirect::Table(_))) {
            return Err(no_table());
        }
        let redirected = context.redirect.as_ref().and_then(Redirect::path);
        if let Some(path) =
            redirected.filter(|path| !context.outputs.iter().any(|output| output == path))
        {
            context.runtime.warn(format_args!(
                "the command printed nothing, so {} was not written",
                path.display()
            ));
        }
        Ok(())
    }

    /// Writes the shell's own text where a command's would go.
    pub(crate) fn print(&mut self, text: &str, redirect: Option<Redirect>) -> Result<()> {
        let mut context = Context::new(self, Global::default(), Vec::new(), redirect)?;
        let mut output = context.output(None)?;
        output.write(text.as_bytes())?;
        output.finish()
    }
}
