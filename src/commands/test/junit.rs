//! Test results as JUnit XML.

use super::{Suite, comparison, failures, gaps};

pub(super) fn document(suites: &[Suite<'_>]) -> String {
    let elements = String::from_iter(suites.iter().map(suite));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n{elements}</testsuites>\n",
        counts(suites)
    )
}

/// A spec that could not be run counts as one test with an error, so that no dashboard is green.
fn counts(suites: &[Suite<'_>]) -> String {
    let reports = || suites.iter().flat_map(|suite| &suite.report);
    let errors = suites.len() - reports().count();
    let tests = errors + reports().map(|report| report.tests.len()).sum::<usize>();
    let failures: usize = reports().map(failures).sum();
    format!(r#"tests="{tests}" failures="{failures}" errors="{errors}""#)
}

fn suite(suite: &Suite<'_>) -> String {
    let file = attribute(&suite.path.to_string_lossy());
    let counts = counts(std::slice::from_ref(suite));
    let case = |name: &str, content: &str| {
        let name = attribute(name);
        format!("    <testcase classname=\"{file}\" name=\"{name}\">{content}</testcase>\n")
    };
    let content = match &suite.report {
        Ok(report) => {
            let cases = report.tests.iter().map(|test| match test.passed() {
                true => case(&test.name, ""),
                false => {
                    let message = "the violations are not those expected";
                    case(&test.name, &problem("failure", message, &comparison(test)))
                }
            });
            let gaps = text(&gaps(report));
            String::from_iter(cases) + &format!("    <system-out>{gaps}</system-out>\n")
        }
        Err(mistakes) => case(
            "load",
            &problem("error", "the tests could not be run", mistakes),
        ),
    };
    format!("  <testsuite name=\"{file}\" {counts}>\n{content}  </testsuite>\n")
}

fn problem(element: &str, message: &str, details: &str) -> String {
    format!(
        "<{element} message=\"{message}\">{}</{element}>",
        text(details)
    )
}

fn attribute(plain: &str) -> String {
    text(plain).replace('\n', "&#10;").replace('\t', "&#9;")
}

fn text(plain: &str) -> String {
    let mut xml = String::with_capacity(plain.len());
    for character in plain.chars() {
        match character {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '"' => xml += "&quot;",
            '\r' => xml += "&#13;",
            '\n' | '\t' => xml.push(character),
            // XML 1.0 has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => xml.extend(character.escape_unicode()),
            _ => xml.push(character),
        }
    }
    xml
}
