//! `completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::failure::Result;
use crate::output::Output;

pub fn run(shell: Shell, out: &Output) -> Result<()> {
    // Not straight to standard output: the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "shipwatch", &mut script);
    out.write(&String::from_utf8_lossy(&script))
}
