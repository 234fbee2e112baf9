//! A file for each subcommand.

mod account;
mod alerts;
mod audit;
mod check;
mod cluster;
mod collect;
mod demo;
mod dialect;
mod discriminate;
mod distance;
mod ecg;
mod help;
mod init;
mod journal;
mod model;
mod overriding;
mod packs;
mod proxy;
mod reload;
mod replay;
mod report;
mod reset;
mod run;
mod schema;
mod signals;
mod status;
mod test;
mod trial;

use std::io::{self, Write};

use clap::{Subcommand, ValueEnum};
use serde::Serialize;
use tracing_subscriber::filter::LevelFilter;

use crate::failure::{Failure, Outcome};

#[derive(Subcommand)]
pub(crate) enum Command {
    Demo(demo::Arguments),
    Init(init::Arguments),
    Proxy(Box<proxy::Arguments>),
    Run(run::Arguments),
    Reset(reset::Arguments),
    Reload(reload::Arguments),
    Override(overriding::Arguments),
    Status(status::Arguments),
    Cluster(cluster::Arguments),
    Alerts(alerts::Arguments),
    Account(account::Arguments),
    Collect(Box<collect::Arguments>),
    Journal(journal::Arguments),
    Audit(audit::Arguments),
    Check(check::Arguments),
    Replay(replay::Arguments),
    Summary(trial::summary::Arguments),
    Compare(trial::compare::Arguments),
    Report(report::Arguments),
    Discriminate(Box<discriminate::Arguments>),
    Distance(Box<distance::Arguments>),
    Ecg(Box<ecg::Arguments>),
    Simulate(Box<model::simulate::Arguments>),
    Synthesize(Box<model::synthesize::Arguments>),
    Falsify(Box<model::falsify::Arguments>),
    Test(test::Arguments),
    Packs(packs::Arguments),
    Schema(schema::Arguments),
    Completions(help::Arguments),
    /// Print the man page
    Manual,
}

#[derive(Clone, Copy, Default, Eq, PartialEq, ValueEnum)]
enum Format {
    /// For people
    #[default]
    Text,
    /// One JSON object on each line
    Json,
}

impl Command {
    pub(crate) fn run(self) -> Result<Outcome, Failure> {
        match self {
            Self::Demo(arguments) => demo::run(&arguments),
            Self::Check(arguments) => check::run(&arguments),
            Self::Proxy(arguments) => proxy::run(*arguments),
            Self::Run(arguments) => run::run(arguments),
            Self::Reset(arguments) => reset::run(&arguments),
            Self::Reload(arguments) => reload::run(&arguments),
            Self::Override(arguments) => overriding::run(arguments),
            Self::Journal(arguments) => journal::run(arguments),
            Self::Status(arguments) => status::run(&arguments),
            Self::Cluster(arguments) => cluster::run(&arguments),
            Self::Alerts(arguments) => alerts::run(arguments),
            Self::Account(arguments) => account::run(arguments),
            Self::Collect(arguments) => collect::run(*arguments),
            Self::Audit(arguments) => audit::run(arguments),
            Self::Replay(arguments) => replay::run(&arguments),
            Self::Discriminate(arguments) => discriminate::run(&arguments),
            Self::Distance(arguments) => distance::run(&arguments),
            Self::Ecg(arguments) => ecg::run(&arguments),
            Self::Simulate(arguments) => model::simulate::run(&arguments),
            Self::Synthesize(arguments) => model::synthesize::run(&arguments),
            Self::Falsify(arguments) => model::falsify::run(&arguments),
            Self::Test(arguments) => test::run(&arguments),
            Self::Init(arguments) => init::run(&arguments),
            Self::Summary(arguments) => trial::summary::run(&arguments),
            Self::Compare(arguments) => trial::compare::run(&arguments),
            Self::Report(arguments) => report::run(&arguments),
            Self::Packs(arguments) => packs::run(&arguments),
            Self::Schema(arguments) => schema::run(&arguments),
            Self::Completions(arguments) => help::completions(&arguments),
            Self::Manual => help::manual(),
        }
    }

    pub(crate) fn usual_log_level(&self) -> LevelFilter {
        match self {
            // Its timeline tells what the log would.
            Self::Demo(_) => LevelFilter::ERROR,
            _ => LevelFilter::INFO,
        }
    }
}

fn print_json(out: &mut impl Write, row: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, row)?;
    writeln!(out)
}

/// A device's text must not start a line of its own, or steer a terminal.
fn on_one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        match character.is_control() {
            true => line.extend(character.escape_debug()),
            false => line.push(character),
        }
    }
    line
}
