//! `interlock init`.

mod device;

use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

use interlock_draft::{Document, Draft, DraftError};
use interlock_handler_service::http::tls::{KeyFiles, TlsFiles};
use interlock_soap::{Labels, Limits, decode};
use interlock_solver::Solver;
use interlock_spec::{Source, Spec};
use tracing::warn;

use crate::failure::{Failure, Outcome};
use crate::files;
use device::Device;

/// Print a starting spec from a WSDL, an MDIB or a recording
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A file, the URL of a WSDL, or that of a running SDC device
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<String>,
    /// The CA of an `https` source, in PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    trust: Option<PathBuf>,
    /// Our own certificate, for a device that asks for one
    #[arg(long, value_name = "FILE", requires = "key")]
    certificate: Option<PathBuf>,
    /// Its key
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let identity = arguments.certificate.clone().zip(arguments.key.clone());
    let device = Device::new(TlsFiles {
        identity: identity.map(|(certificate, key)| KeyFiles { certificate, key }),
        trust: arguments.trust.clone(),
        ..TlsFiles::default()
    })?;
    let solver = Solver::load()?;
    let (mut documents, mut recordings) = (Vec::new(), Vec::new());
    for name in &arguments.sources {
        let blame = |cause: String| format!("cannot read {name}: {cause}");
        if is_url(name) {
            documents.push(
                device
                    .describe(name)
                    .map_err(|it| Failure::other(blame(it)))?,
            );
            continue;
        }
        let (_, mut input) = files::open_trace(name.as_ref())?;
        let start = input
            .fill_buf()
            .map_err(|it| files::unreadable(name.as_ref(), &it))?;
        // Whatever the encoding, these are the first bytes that are neither a mark nor a space.
        match start.iter().find(|it| it.is_ascii_graphic()) {
            Some(b'<') => {
                documents.push(document(name, input).map_err(|it| Failure::input(blame(it)))?)
            }
            Some(b'{') => recordings.push((name, input)),
            _ => {
                return Err(Failure::input(blame(
                    "it is neither XML nor a recording in JSON Lines".into(),
                )));
            }
        }
    }
    let mut draft = Draft::default();
    draft
        .add_documents(documents, &|base, location| import(&device, base, location))
        .map_err(|(name, error)| Failure::input(format!("cannot read {name}: {error}")))?;
    let reader = Spec::compile(&Source::excerpt("", "version: 1", 1), &solver)?;
    for (name, input) in recordings {
        draft
            .add_recording(name, input, &reader)
            .map_err(|error| match error {
                DraftError::Trace(error) => files::bad_trace(name.as_ref(), error),
                other => Failure::input(other),
            })?;
    }
    draft.notes().iter().for_each(|note| warn!("{note}"));
    if draft.is_empty() {
        return Err(Failure::input(
            "these sources have no operation, metric or message",
        ));
    }
    let text = draft.text(&arguments.sources);
    io::stdout()
        .write_all(text.as_bytes())
        .map_err(Failure::output)?;
    verify(&text, &solver)
}

/// A spec that fails here is still printed, since a person can mend it.
fn verify(text: &str, solver: &Solver) -> Result<Outcome, Failure> {
    let spec = Spec::compile(&Source::excerpt("the printed spec", text, 1), solver)?;
    let report = spec.test(&files::read)?;
    match report.tests.iter().find(|it| !it.passed()) {
        Some(test) => Err(Failure::other(format!(
            "the printed spec fails its test `{}`",
            test.name
        ))),
        None => Ok(Outcome::Success),
    }
}

fn is_url(name: &str) -> bool {
    name.contains("://")
}

fn document(name: &str, input: impl io::Read) -> Result<Document, String> {
    let bytes = files::read_from(input).map_err(|it| it.to_string())?;
    let text =
        decode(&bytes, Labels::default(), &Limits::default()).map_err(|it| it.to_string())?;
    Ok(Document {
        name: name.into(),
        text,
    })
}

/// A document never makes us ask a host that the user has not named, and one from a host never
/// makes us read a file.
fn import(device: &Device, base: &str, location: &str) -> Result<Document, String> {
    if is_url(base) {
        return device.beside(base, location);
    }
    let own_name = location.rsplit('/').next().unwrap_or_default();
    let path = Path::new(base).with_file_name(if is_url(location) { own_name } else { location });
    let file = path.canonicalize().and_then(|it| match it.is_file() {
        true => Ok((std::fs::File::open(&it)?, it)),
        false => Err(io::ErrorKind::NotFound.into()),
    });
    let (file, whole) = file.map_err(|error| match is_url(location) {
        true => format!("it is on another host; save it as {}", path.display()),
        false => error.to_string(),
    })?;
    document(&whole.to_string_lossy(), file)
}
