//! `cargo xtask`: the local stack and the project's automation. `docs/development.md` is its manual.

mod aws;
mod bench;
mod cargo;
mod demo;
mod deploy;
mod endpoint;
mod environment;
mod files;
mod http;
mod invoke;
mod ministack;
mod openapi;
mod package;
mod process;
mod progress;
mod project;
mod stack;
mod template;
mod test;
mod tools;
mod up;
mod watch;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::project::Project;

/// Runs Shipwatch on this machine, with no Docker. Only `deploy` uses an AWS account.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Start the local stack, and tell the product's story on it, from a first build to a halted rollout
    Demo(up::Args),
    /// Run the lints and every test, on a throw-away stack
    Test(test::Args),
    /// Start the local stack, or bring it up to date with the code
    Up(up::Args),
    /// Stop the local stack
    Down {
        /// Delete its data too
        #[arg(long)]
        wipe: bool,
    },
    /// Run one function now and print its answer
    Invoke(invoke::Args),
    /// Write the OpenAPI document anew from the functions
    Openapi,
    /// Serve the functions under cargo lambda watch, rebuilding them as you edit
    Watch(watch::Args),
    /// Build for Lambda, and make a folder that SAM can deploy from anywhere
    Package(package::Args),
    /// Package, then deploy to the AWS account of your credentials
    Deploy(deploy::Args),
    /// Measure the hot functions as release binaries, and write .local/bench.json
    Bench(bench::Args),
}

fn main() -> ExitCode {
    match run(Task::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(task: Task) -> Result<()> {
    let project = Project::find()?;
    match task {
        Task::Demo(args) => demo::run(&project, &args),
        Task::Test(args) => test::run(&project, &args),
        Task::Up(args) => up::run(&project, &args).map(|stack| up::print_summary(&stack)),
        Task::Down { wipe } => up::down(&project, wipe),
        Task::Invoke(args) => invoke::run(&project, &args),
        Task::Openapi => openapi::write(&project),
        Task::Watch(args) => watch::run(&project, &args),
        Task::Package(args) => package::run(&project, &args),
        Task::Deploy(args) => deploy::run(&project, &args),
        Task::Bench(args) => bench::run(&project, &args),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_tasks_arguments_are_consistent() {
        super::Task::command().debug_assert();
    }
}
