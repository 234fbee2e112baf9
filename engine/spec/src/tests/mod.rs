mod mistakes;
mod reading;
mod traces;

use interlock_solver::Solver;

use crate::{Diagnostics, Source, Spec};

const HEAD: &str = "\
version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  d: urn:example:device
events:
  set:
    match: /s:Envelope/s:Body/d:set
    fields:
      name: {type: string, xpath: 'd:name'}
      value: {type: int, xpath: 'd:value'}
";

fn try_compile(text: &str) -> Result<Spec, Diagnostics> {
    Spec::compile(
        &Source::decode("spec.yaml", text.as_bytes())?,
        &Solver::load().unwrap(),
    )
}

/// `rest` goes on from the event `set`, which ends at line 10.
fn compile(rest: &str) -> Spec {
    try_compile(&format!("{HEAD}{rest}")).unwrap_or_else(|mistakes| panic!("{mistakes}"))
}

fn envelope(body: &str) -> String {
    let namespaces =
        r#"xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:d="urn:example:device""#;
    format!("<s:Envelope {namespaces}><s:Body>{body}</s:Body></s:Envelope>")
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
