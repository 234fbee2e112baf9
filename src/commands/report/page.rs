//! The report's HTML. All text reaches it through [`text`].

use std::collections::BTreeMap;

use interlock_logic::{Action, Priority};
use interlock_soap::escape;

use super::evidence::{Control, Evidence, Test};

/// With its macros spelt out, a formula can fill pages.
const LONGEST_EXPANSION: usize = 600;
const STYLE: &str = include_str!("page.css");

pub(super) struct Heading<'a> {
    pub subject: &'a str,
    pub made: jiff::Timestamp,
}

/// Markup that is safe to write.
struct Html(String);

fn text(plain: impl AsRef<str>) -> Html {
    Html(escape(plain.as_ref()))
}

/// `opening` is a tag's name and its attributes.
fn tag(opening: &'static str, content: impl IntoIterator<Item = Html>) -> Html {
    let name = opening.split(' ').next().unwrap_or_default();
    let content = String::from_iter(content.into_iter().map(|it| it.0));
    Html(format!("<{opening}>{content}</{name}>\n"))
}

fn plain(opening: &'static str, content: impl AsRef<str>) -> Html {
    tag(opening, [text(content)])
}

fn table<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = [Html; N]>) -> Html {
    let head = tag("thead", [tag("tr", titles.map(|it| plain("th", it)))]);
    let rows = rows
        .into_iter()
        .map(|row| tag("tr", row.map(|it| tag("td", [it]))));
    tag("table", [head, tag("tbody", rows)])
}

fn list(items: impl IntoIterator<Item = Html>, if_none: &str) -> Html {
    match Vec::from_iter(items.into_iter().map(|it| tag("li", [it]))) {
        none if none.is_empty() => text(if_none),
        items => tag("ul", items),
    }
}

pub(super) fn html(
    heading: &Heading<'_>,
    evidence: &Evidence<'_>,
    failures: &[(String, String)],
) -> String {
    let mut hazards = BTreeMap::<(bool, &str), Vec<&Control<'_>>>::new();
    for control in &evidence.controls {
        let hazard = control.rule.hazard();
        hazards
            .entry((hazard.is_none(), hazard.unwrap_or("No hazard named")))
            .or_default()
            .push(control);
    }
    let (tests, failed) = (evidence.tests.len(), evidence.failed_tests());
    let open = evidence
        .controls
        .iter()
        .filter(|it| !evidence.gaps(it).is_empty())
        .count();
    let overview = hazards.iter().flat_map(|((_, hazard), all)| {
        all.iter().map(move |it| {
            [
                text(hazard),
                plain("code", it.rule.id()),
                text(it.rule.action().to_string()),
                gaps(evidence, it),
            ]
        })
    });
    let mut body = vec![
        plain("h1", "Risk-control report"),
        plain(
            "p",
            format!(
                "{}, by Interlock {} on {}",
                heading.subject,
                env!("CARGO_PKG_VERSION"),
                heading.made.strftime("%Y-%m-%d at %H:%M UTC")
            ),
        ),
        plain(
            "p class=\"notice\"",
            "Interlock is not a certified medical device. Using it to control therapy may make the integrator a manufacturer. This page shows what the rules say and how they were checked. It does not show that their limits are clinically right.",
        ),
        plain("h2", "Overview"),
        plain(
            "p",
            format!(
                "Rules: {}, with open points: {open}. Tests: {tests}, failed: {failed}.",
                evidence.controls.len()
            ),
        ),
        table(["Hazard", "Rule", "Action", "Open points"], overview),
    ];
    for ((is_unnamed, hazard), controls) in &hazards {
        body.push(plain(
            "h2",
            if *is_unnamed {
                (*hazard).to_owned()
            } else {
                format!("Hazard {hazard}")
            },
        ));
        body.extend(controls.iter().map(|it| control(evidence, it)));
    }
    let hashes = |it: (&str, String)| [text(it.0), plain("code class=\"hash\"", it.1)];
    body.extend([
        plain("h2", "Failure policy"),
        table(
            ["Part", "Policy"],
            failures.iter().map(|it| [text(&it.0), text(&it.1)]),
        ),
        plain("p", "These messages pass whatever has failed or halted:"),
        list(
            evidence.never_block.iter().map(|it| plain("code", it)),
            "None. A stop command that a rule sees can be refused.",
        ),
        plain("h2", "Other warnings"),
        list(evidence.warnings_of(None).into_iter().map(text), "None."),
        plain("h2", "All tests"),
        table(
            ["File", "Test", "Result"],
            evidence
                .tests
                .iter()
                .map(|it| [text(&it.file), text(&it.result.name), result(it)]),
        ),
        plain("h2", "Hashes"),
        table(
            ["Spec, with its includes", "SHA-256"],
            evidence
                .specs
                .iter()
                .map(|it| hashes((it.0, it.1.to_string()))),
        ),
        table(
            ["File", "SHA-256 of its text in UTF-8"],
            evidence
                .files
                .iter()
                .map(|it| hashes((it.0, it.1.to_string()))),
        ),
        plain("h2", "Review"),
        tag(
            "div class=\"signatures\"",
            [table(
                ["Name", "Role", "Date", "Signature"],
                [[""; 4].map(text), [""; 4].map(text)],
            )],
        ),
    ]);
    let title = plain("title", format!("Risk-control report: {}", heading.subject)).0;
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n{title}<style>\n{STYLE}</style>\n</head>\n{}</html>\n",
        tag("body", body).0
    )
}

fn gaps(evidence: &Evidence<'_>, control: &Control<'_>) -> Html {
    list(
        evidence
            .gaps(control)
            .into_iter()
            .map(|it| plain("strong", it)),
        "None",
    )
}

fn formula(control: &Control<'_>) -> Html {
    let (written, whole) = (&control.analysis.written, control.rule.formula());
    if written.is_empty() || *written == whole {
        return plain("code", whole);
    }
    let whole = (whole.len() <= LONGEST_EXPANSION)
        .then(|| tag("p", [text("That is: "), plain("code", whole)]));
    tag("div", [plain("code", written)].into_iter().chain(whole))
}

fn result(test: &Test) -> Html {
    match test.result.passed() {
        true => text("passed"),
        false => plain("strong", "FAILED"),
    }
}

fn control(evidence: &Evidence<'_>, control: &Control<'_>) -> Html {
    let (rule, analysis) = (control.rule, &control.analysis);
    let action = match rule.action() {
        Action::Block => "The message is refused",
        Action::Halt => "The message is refused, and so is all that the rule sees until a reset",
        Action::Alert => "The message is delivered",
    };
    let priority = match rule.priority() {
        Priority::Low => "low",
        Priority::Medium => "medium",
        Priority::High => "high",
    };
    let tests = evidence.tests_of(control).map(|test| {
        let is_breaking = test.result.breaks.iter().any(|it| it == rule.id());
        let role = if is_breaking { "breaks it" } else { "keeps it" };
        let caveat = if test.is_of(control) {
            ""
        } else {
            ", with the included file's own constants"
        };
        tag(
            "span",
            [
                text(format!("{} ({role}{caveat}): ", test.result.name)),
                result(test),
            ],
        )
    });
    let warnings = evidence.warnings_of(Some(rule.id()));
    let verdict = match (warnings.is_empty(), analysis.is_complete) {
        (true, true) => Some(
            "No flaw: its searches for contradictions, vacuity and conflicts ran to their end.",
        ),
        (_, false) => Some("A search passed its bound, so a flaw may have been missed."),
        (false, true) => None,
    };
    let profile = format!(
        "Memory {}; verdicts {}.",
        analysis.memory, analysis.promptness
    );
    let found = warnings
        .into_iter()
        .map(|it| plain("strong", it))
        .chain(verdict.map(text));
    let rows = [
        (
            "In words",
            text(control.words().unwrap_or("None is given.")),
        ),
        ("Formula", formula(control)),
        (
            "If it is broken",
            text(format!(
                "{action}. An incident of {priority} priority is raised."
            )),
        ),
        ("Written in", text(&analysis.file)),
        ("Tests", list(tests, "None.")),
        ("Analysis", list(found.chain([text(profile)]), "")),
    ];
    let rows = rows.map(|(title, content)| tag("tr", [plain("th", title), tag("td", [content])]));
    tag(
        "section",
        [plain("h3", rule.id()), tag("table class=\"rule\"", rows)],
    )
}
