//! The commands that work on a model, and what they share.

pub(super) mod falsify;
mod progress;
pub(super) mod simulate;
mod summary;
pub(super) mod synthesize;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use interlock_synthesis::{Changes, Extent, Fixed, Model, Setting, is_model};

use super::distance::parse_nanos;
use crate::failure::Failure;
use crate::files;

#[derive(clap::Args)]
struct ModelFlags {
    /// The model file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Change a constant or a variable's first value, or fix a parameter
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Make a constant a parameter, or change a parameter's range
    #[arg(long, value_name = "NAME=LEAST..MOST:STEP")]
    vary: Vec<String>,
}

impl ModelFlags {
    fn load(&self) -> Result<Model, Failure> {
        let changes = Changes {
            set: self.set.clone(),
            vary: self.vary.clone(),
        };
        let model = Model::load(
            &files::read_source(&self.path)?,
            &self.path,
            &files::read,
            &changes,
        )?;
        if !model.warnings().is_empty() {
            let _ = writeln!(io::stderr(), "{}\n", model.warnings());
        }
        Ok(model)
    }

    /// The command that shows the run of one setting.
    fn simulation_of(&self, setting: &Setting<'_>) -> String {
        let own = setting
            .iter()
            .map(|(name, value)| format!("{name}={value}"));
        let quoted = |it: String| {
            if it.contains([' ', '*', '(']) {
                format!("'{it}'")
            } else {
                it
            }
        };
        let flags = self
            .set
            .iter()
            .cloned()
            .chain(own)
            .map(|it| format!(" --set {}", quoted(it)));
        format!(
            "interlock simulate {}{}",
            quoted(self.path.display().to_string()),
            String::from_iter(flags)
        )
    }
}

#[derive(clap::Args)]
struct ExtentFlags {
    /// End a run at this time, such as 60s [default: the model's `duration`, or else its path]
    #[arg(long, value_name = "DURATION", value_parser = parse_time)]
    until: Option<Fixed>,
    /// End a run after so many states
    #[arg(long, value_name = "N", conflicts_with = "until", value_parser = clap::value_parser!(u32).range(1..))]
    states: Option<u32>,
}

impl ExtentFlags {
    fn of(&self, model: &Model) -> Extent {
        let states = self.states.map(|it| Extent::States(it as usize));
        self.until
            .map(Extent::Until)
            .or(states)
            .unwrap_or(model.extent())
    }
}

/// As in a model, a number with no unit is milliseconds.
fn parse_time(text: &str) -> Result<Fixed, &'static str> {
    let nanos = parse_nanos(text).or_else(|_| parse_nanos(&format!("{text}ms")));
    nanos.map(Fixed::from_nanos)
}

fn save(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Failure> {
    if path.is_file() && files::read_source(path).is_ok_and(|it| is_model(&it, path, &files::read))
    {
        return Err(Failure::input(format!(
            "{} is a model, and is not overwritten",
            path.display()
        )));
    }
    std::fs::write(path, content)
        .map_err(|error| Failure::other(format!("cannot write {}: {error}", path.display())))
}
