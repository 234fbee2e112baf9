//! `interlock check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use interlock_logic::Promptness;
use interlock_solver::Solver;
use interlock_spec::{Diagnostic, Diagnostics, DrawingError, RuleReport, Severity, Source, Spec};
use interlock_synthesis::{Changes, Model, is_model};
use serde_json::json;

use super::Format;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{Site, is_site_file};

/// Compile and analyse specs, site files and models
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Spec files, and site files and models with the specs that they name
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Count a warning as an error
    #[arg(long)]
    deny_warnings: bool,
    /// Print this rule's monitor for Graphviz, in place of the findings
    #[arg(long, value_name = "RULE", conflicts_with_all = ["format", "deny_warnings"])]
    graphviz: Option<String>,
    /// Print this rule's automaton as UPPAAL XML, in place of the findings
    #[arg(long, value_name = "RULE", conflicts_with_all = ["format", "deny_warnings", "graphviz"])]
    uppaal: Option<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let solver = Solver::load()?;
    if let Some(rule) = &arguments.graphviz {
        return export(rule, Spec::draw, &arguments.files, &solver);
    } else if let Some(rule) = &arguments.uppaal {
        return export(rule, Spec::uppaal, &arguments.files, &solver);
    }
    let mut outcome = Outcome::Success;
    for path in &arguments.files {
        let (specs, others) = load(path, &solver).unwrap_or_else(|mistakes| (Vec::new(), mistakes));
        let reports = specs.iter().map(|spec| spec.analyse());
        let (mut findings, rules): (Vec<_>, Vec<_>) =
            reports.map(|it| (it.warnings, it.rules)).unzip();
        findings.extend(others);
        let rules: Vec<RuleReport> = rules.into_iter().flatten().collect();
        let count = |severity| {
            findings
                .iter()
                .flat_map(Diagnostics::iter)
                .filter(|it| it.severity == severity)
                .count()
        };
        let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
        if errors > 0 || (arguments.deny_warnings && warnings > 0) {
            outcome = Outcome::BadInput;
        }
        match arguments.format {
            Format::Json => print_json(&findings, &rules),
            Format::Text => print_text(path, &findings, &rules, errors, warnings),
        }
        .map_err(Failure::output)?;
    }
    Ok(outcome)
}

fn export(
    id: &str,
    write: fn(&Spec, &str) -> Result<String, DrawingError>,
    files: &[PathBuf],
    solver: &Solver,
) -> Result<Outcome, Failure> {
    let mut specs = Vec::new();
    for path in files {
        let (found, _) = load(path, solver).map_err(|mistakes| {
            let mut all = Diagnostics::default();
            mistakes.into_iter().for_each(|it| all.append(it));
            all
        })?;
        specs.extend(found);
    }
    let owner = specs.iter().find(|spec| spec.rule_ids().any(|it| it == id));
    let spec = owner
        .or(specs.first())
        .ok_or_else(|| Failure::input("these files have no rules"))?;
    let text = write(spec, id).map_err(Failure::input)?;
    write!(io::stdout(), "{text}").map_err(Failure::output)?;
    Ok(Outcome::Success)
}

/// The specs that a file is or names, and the warnings about a site or a model.
type Loaded = (Vec<Arc<Spec>>, Vec<Diagnostics>);

pub(super) fn load(path: &Path, solver: &Solver) -> Result<Loaded, Vec<Diagnostics>> {
    let source = read(path)?;
    if is_site_file(&source) {
        let site = Site::load_from_disk(&source, path, solver).map_err(|mistakes| mistakes.0)?;
        let rooms = site
            .rooms()
            .into_iter()
            .map(|it| it.0)
            .filter(|_| site.room().is_none());
        let sites = Vec::from_iter(rooms.chain([&site]));
        let mut specs = Vec::from_iter(
            sites
                .iter()
                .flat_map(|it| &it.monitors)
                .flat_map(|it| &it.rules.specs),
        );
        // Rooms mostly share their specs.
        let mut seen = std::collections::BTreeSet::new();
        specs.retain(|it| sites.len() == 1 || seen.insert(it.hash().to_string()));
        return Ok((
            specs.into_iter().cloned().collect(),
            sites.iter().filter_map(|it| it.warnings.clone()).collect(),
        ));
    } else if !is_model(&source, path, &files::read) {
        return Ok((vec![spec(&source, path, solver)?], Vec::new()));
    }
    let model =
        Model::load(&source, path, &files::read, &Changes::default()).map_err(|it| vec![it])?;
    let setting = model.usual_setting();
    let fault = setting
        .verdict()
        .and_then(|it| it.fault)
        .or_else(|| setting.fault(model.extent()));
    let fault = fault.map(|it| Diagnostic::warning("run-fault", format!("with {setting}: {it}")));
    let excluded = (!setting.is_allowed())
        .then(|| Diagnostic::warning("conflict", "no setting on the grid meets the `constraints`"));
    let rules = model
        .spec()
        .map(|path| spec(&read(path)?, path, solver))
        .transpose()?;
    let warnings = [
        model.warnings().clone(),
        Diagnostics::new(&source, Vec::from_iter(fault.into_iter().chain(excluded))),
    ];
    Ok((Vec::from_iter(rules), warnings.into()))
}

fn spec(source: &Source, path: &Path, solver: &Solver) -> Result<Arc<Spec>, Vec<Diagnostics>> {
    Spec::load(source, path, &files::read, solver)
        .map(Arc::new)
        .map_err(|it| vec![it])
}

fn read(path: &Path) -> Result<Source, Vec<Diagnostics>> {
    let name = path.to_string_lossy();
    let source = match files::read(path) {
        Ok(bytes) => Source::decode(&name, &bytes),
        Err(error) => Source::decode(&name, b"").and_then(|empty| {
            Err(Diagnostics::new(
                &empty,
                vec![Diagnostic::new(format!("cannot read it: {error}"))],
            ))
        }),
    };
    source.map_err(|mistakes| vec![mistakes])
}

fn print_json(findings: &[Diagnostics], rules: &[RuleReport]) -> io::Result<()> {
    for row in findings.iter().flat_map(Diagnostics::iter) {
        super::print_json(&mut io::stdout(), &row)?;
    }
    for rule in rules {
        let verdicts = match rule.promptness {
            Promptness::Earliest => "earliest",
            Promptness::WhenDecided => "when_decided",
            Promptness::Unproved(_) => "unproved",
        };
        let mut row = json!({
            "severity": "info", "code": "profile", "rule": rule.rule, "file": rule.file,
            "message": summary(rule), "memory": rule.memory, "verdicts": verdicts,
            "complete": rule.is_complete,
        });
        if let Some(english) = &rule.english {
            row["english"] = json!(english);
        }
        super::print_json(&mut io::stdout(), &row)?;
    }
    Ok(())
}

fn summary(rule: &RuleReport) -> String {
    let caveat = if rule.is_complete {
        ""
    } else {
        "; not every search for flaws was finished"
    };
    format!(
        "memory {}; verdicts {}{caveat}",
        rule.memory, rule.promptness
    )
}

fn print_text(
    path: &Path,
    findings: &[Diagnostics],
    rules: &[RuleReport],
    errors: usize,
    warnings: usize,
) -> io::Result<()> {
    for found in findings
        .iter()
        .filter(|found| found.iter().next().is_some())
    {
        writeln!(io::stderr(), "{found}\n")?;
    }
    let counted = |count, what| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
    let total = match (errors, warnings) {
        (0, 0) => "ok".to_owned(),
        (0, _) => counted(warnings, "warning"),
        _ => counted(errors, "error"),
    };
    writeln!(io::stdout(), "{}: {total}", path.display())?;
    for rule in rules {
        writeln!(io::stdout(), "  {}: {}", rule.rule, summary(rule))?;
        let mut english = rule.english.iter().flat_map(|it| it.lines());
        english.try_for_each(|line| writeln!(io::stdout(), "    {line}"))?;
    }
    Ok(())
}
