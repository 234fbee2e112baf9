//! `interlock completions` and `interlock manual`, made from the arguments' own definitions.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::{Failure, Outcome};

/// Print a shell's completions
#[derive(clap::Args)]
pub(crate) struct Arguments {
    shell: Shell,
}

pub(super) fn completions(arguments: &Arguments) -> Result<Outcome, Failure> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(
        arguments.shell,
        &mut crate::Arguments::command(),
        "interlock",
        &mut script,
    );
    io::stdout().write_all(&script).map_err(Failure::output)?;
    Ok(Outcome::Success)
}

/// One page, with a section for each command.
pub(super) fn manual() -> Result<Outcome, Failure> {
    let mut command = crate::Arguments::command().disable_help_subcommand(true);
    command.build();
    let (page, out) = (Man::new(command.clone()), &mut io::stdout().lock());
    let sections = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
        Man::render_extra_section,
    ];
    (sections.iter().try_for_each(|render| render(&page, out)))
        .and_then(|()| subcommands(&command, out))
        .map_err(Failure::output)?;
    Ok(Outcome::Success)
}

fn subcommands(parent: &clap::Command, out: &mut impl Write) -> io::Result<()> {
    for command in parent
        .get_subcommands()
        .filter(|it| it.get_name() != "help")
    {
        let (page, mut text) = (Man::new(command.clone()), Vec::new());
        page.render_description_section(&mut text)?;
        page.render_synopsis_section(&mut text)?;
        page.render_options_section(&mut text)?;
        writeln!(
            out,
            ".SH \"{}\"",
            command.get_bin_name().unwrap_or_default()
        )?;
        write!(
            out,
            "{}",
            String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS ")
        )?;
        subcommands(command, out)?;
    }
    Ok(())
}
