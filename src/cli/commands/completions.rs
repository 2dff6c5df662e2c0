use clap::{Args, ValueEnum};
use clap_complete::aot::{Bash, Fish, Zsh, generate};

use crate::cli::arguments::OutputArguments;
use crate::cli::context::Context;
use crate::cli::grammar;
use crate::error::Result;

/// Write the script that completes kmerlite's commands in your shell
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite completions bash -o ~/.local/share/bash-completion/completions/kmerlite
  kmerlite completions zsh -o ~/.zfunc/_kmerlite
  kmerlite completions fish -o ~/.config/fish/completions/kmerlite.fish")]
pub(crate) struct Completions {
    /// The shell to write it for
    shell: Shell,
    #[command(flatten)]
    to: OutputArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum Shell {
    Bash,
    Zsh,
    Fish,
}

impl Completions {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let mut grammar = grammar();
        let mut script = Vec::new();
        match self.shell {
            Shell::Bash => generate(Bash, &mut grammar, "kmerlite", &mut script),
            Shell::Zsh => generate(Zsh, &mut grammar, "kmerlite", &mut script),
            Shell::Fish => generate(Fish, &mut grammar, "kmerlite", &mut script),
        }
        let mut output = context.output(self.to.output.as_deref())?;
        output.write(&script)?;
        output.finish()
    }
}
