//! Checks a site file, and finds all its mistakes in one run.

mod access;
mod alerts;
mod callbacks;
mod cluster;
mod corrections;
mod discovery;
mod ecgs;
mod handler;
mod interceptor;
mod monitor;
mod vitals;

use std::fmt;
use std::io;
use std::net::SocketAddr;
use std::path::Path;

use interlock_cluster::Bundle;
use interlock_handler_service::Limits;
use interlock_handler_service::http::Access;
use interlock_monitor_service::Filter;
use interlock_soap::{XPath, XPathError};
use interlock_solver::Solver;
use interlock_spec::yaml::{self, Spanned};
use interlock_spec::{Diagnostic, Diagnostics, Source, suggest};

use super::file::{SiteFile, Text};
use super::values::{overlap, parse_address};
use super::{HANDLER, Site};
use crate::failure::Failure;

/// The mistakes in a site file and in the specs that it names.
#[derive(Debug, thiserror::Error)]
pub(crate) struct SiteMistakes(pub(crate) Vec<Diagnostics>);

impl fmt::Display for SiteMistakes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.0.iter().map(Diagnostics::to_string).collect();
        f.write_str(&files.join("\n\n"))
    }
}

impl From<SiteMistakes> for Failure {
    fn from(mistakes: SiteMistakes) -> Self {
        // A failure is shown with a label of its own.
        Self::input(mistakes.to_string().trim_start_matches("error: "))
    }
}

impl Site {
    /// Paths in the file are joined to `folder`, and `read` gets the result.
    pub(crate) fn load(
        source: &Source,
        folder: &Path,
        read: &dyn Fn(&Path) -> io::Result<Vec<u8>>,
        solver: &Solver,
    ) -> Result<Self, SiteMistakes> {
        Self::load_for(None, source, folder, read, solver)
    }

    /// Reads the certificates and keys of `only` this part, or of all.
    pub(crate) fn load_for(
        only: Option<&str>,
        source: &Source,
        folder: &Path,
        read: &dyn Fn(&Path) -> io::Result<Vec<u8>>,
        solver: &Solver,
    ) -> Result<Self, SiteMistakes> {
        let file: SiteFile = yaml::parse(source).map_err(|found| SiteMistakes(vec![found]))?;
        let (limits, mistakes) = match file.limits.check() {
            Ok(limits) => (limits, Vec::new()),
            Err(mistakes) => (Limits::default(), mistakes),
        };
        let mut loader = Loader {
            limits,
            file: &file,
            folder,
            read,
            solver,
            addresses: Vec::new(),
            mistakes,
            in_specs: Vec::new(),
            bundle: Bundle::default(),
        };
        let site = loader.site(source, only);
        let mut files = loader.in_specs;
        if !loader.mistakes.is_empty() {
            files.insert(0, Diagnostics::new(source, loader.mistakes));
        }
        if files.is_empty() {
            Ok(site)
        } else {
            Err(SiteMistakes(files))
        }
    }

    /// Loads the file that was read from `path`, with the files beside it.
    pub(crate) fn load_from_disk(
        source: &Source,
        path: &Path,
        solver: &Solver,
    ) -> Result<Self, SiteMistakes> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::load(source, folder, &crate::files::read, solver)
    }
}

/// A method that gives `None` for something that is written has noted a mistake.
struct Loader<'a> {
    file: &'a SiteFile,
    folder: &'a Path,
    read: &'a dyn Fn(&Path) -> io::Result<Vec<u8>>,
    solver: &'a Solver,
    limits: Limits,
    addresses: Vec<SocketAddr>,
    mistakes: Vec<Diagnostic>,
    in_specs: Vec<Diagnostics>,
    /// The specs of the monitors that are on a cluster.
    bundle: Bundle,
}

impl Loader<'_> {
    fn site(&mut self, source: &Source, only: Option<&str>) -> Site {
        let file = self.file;
        if file.version.value != 1 {
            let message = format!("version {} is not known", file.version.value);
            self.mistake(&file.version, message, "this release reads `version: 1`");
        }
        let interceptors = &file.interceptors;
        if interceptors.is_empty()
            && file.vitals.is_none()
            && file.ecgs.is_empty()
            && file.rooms.is_empty()
        {
            let hint = "list one under `interceptors`, with a `name`, a `listen` address and an `upstream`";
            self.mistake(
                &file.version,
                "a site needs an interceptor, or `vitals` or `ecgs`",
                hint,
            );
        }
        let monitor_names = file.monitors.iter().map(|monitor| &monitor.name);
        let names = monitor_names.chain(interceptors.iter().map(|it| &it.name));
        self.check_names(names.chain(file.ecgs.iter().map(|it| &it.name)));
        let monitors = Vec::from_iter(file.monitors.iter().map(|it| self.monitor(it)));
        let vitals = self.vitals(source);
        let mut site = Site {
            interceptors: (interceptors.iter())
                .filter_map(|it| self.interceptor(it))
                .collect(),
            handler: self.handler(),
            cluster: self.cluster(only),
            alerts: self.alerts(&monitors, vitals.as_ref(), only),
            vitals,
            ecgs: file.ecgs.iter().filter_map(|it| self.ecg(it)).collect(),
            console: self.console(only),
            monitors,
            access: Access::default(),
            logs: file.logs.settings(),
            durability: file.journal.durability(),
            journals_in: None,
            reread: None,
            tls: self.tls_loader(only).plan(),
            limits: self.limits,
            warnings: None,
        };
        site.access = self.access(&site, only);
        let mut warnings = Vec::from_iter(self.empty_reset());
        if self.mistakes.is_empty() && self.in_specs.is_empty() {
            warnings.extend(self.corrections(&site, only.is_none()));
        }
        site.warnings = (!warnings.is_empty()).then(|| Diagnostics::new(source, warnings));
        site
    }

    fn check_names<'a>(&mut self, names: impl Iterator<Item = &'a Text>) {
        let mut taken = vec![HANDLER];
        for name in names {
            let text = name.value.as_str();
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
            if text.is_empty() || !text.chars().all(is_allowed) {
                let hint = "use letters, digits, `-` and `_`";
                self.mistake(name, format!("`{text}` cannot be a name"), hint);
            } else if taken.contains(&text) {
                let hint = "`--only` tells monitors, interceptors and the `handler` apart by name";
                self.mistake(name, format!("the name `{text}` is taken"), hint);
            }
            taken.push(text);
        }
    }

    fn find<'a, T>(
        &mut self,
        what: &str,
        name: &Text,
        parts: &'a [T],
        name_of: fn(&T) -> &Text,
    ) -> Option<&'a T> {
        let found = parts.iter().find(|part| name_of(part).value == name.value);
        if found.is_none() {
            let names = parts.iter().map(|part| name_of(part).value.as_str());
            let hint = suggest(&name.value, names);
            self.mistake(name, format!("there is no {what} `{}`", name.value), hint);
        }
        found
    }

    fn listen(&mut self, text: &Text) -> Option<SocketAddr> {
        let hint = "port 0 picks a free port, and an IPv6 address goes in quotes: \"[::1]:8080\"";
        let address = self.parse(text, parse_address, hint)?;
        if self.addresses.iter().any(|&other| overlap(other, address)) {
            let message = format!("{address} is used twice");
            self.mistake(text, message, "give each listener its own port");
        }
        self.addresses.push(address);
        Some(address)
    }

    fn filter(&mut self, text: Option<&Text>) -> Filter {
        Filter(text.and_then(|text| {
            let compiled = XPath::compile(&text.value, &self.file.namespaces);
            let note = |error: XPathError| {
                let hint = error.hint.as_deref();
                let hint =
                    hint.unwrap_or("a filter is XPath 1.0, such as /s:Envelope/s:Body/d:set");
                self.mistake(text, &error.message, hint);
            };
            compiled.map_err(note).ok()
        }))
    }

    fn read_file(&mut self, name: &Text) -> Option<Vec<u8>> {
        let path = self.folder.join(&name.value);
        let bytes = (self.read)(&path);
        let note = |error| {
            let message = format!("cannot read {}: {error}", path.display());
            self.mistake(name, message, "a path is relative to the site file");
        };
        bytes.map_err(note).ok()
    }

    fn parse<T, E: fmt::Display>(
        &mut self,
        text: &Text,
        parse: fn(&str) -> Result<T, E>,
        hint: &str,
    ) -> Option<T> {
        let parsed = parse(&text.value);
        parsed.map_err(|bad| self.mistake(text, bad, hint)).ok()
    }

    fn mistake<T>(&mut self, at: &Spanned<T>, message: impl ToString, hint: impl ToString) {
        let mistake = Diagnostic::new(message.to_string()).at(yaml::span(at));
        self.mistakes.push(mistake.hint(hint.to_string()));
    }
}
