//! Checks the `tls` sections of a site file. One that would have no effect is a mistake, since
//! its author would believe in a protection that is not there.

use std::io;
use std::path::Path;

use interlock_handler_service::http::Url;
use interlock_handler_service::http::tls::{ClientCertificates, KeyFiles, ServerName, TlsFiles};
use interlock_spec::yaml::{self, Spanned};
use interlock_spec::{Diagnostic, suggest};

use super::TlsPlan;
use crate::site::HANDLER;
use crate::site::file::{Interceptor, SiteFile, Text, TlsSide};

pub(in crate::site) struct TlsLoader<'a> {
    file: &'a SiteFile,
    folder: &'a Path,
    read: &'a dyn Fn(&Path) -> io::Result<Vec<u8>>,
    /// The files of other processes may be on other machines.
    only: Option<&'a str>,
    mistakes: &'a mut Vec<Diagnostic>,
    said: Vec<(std::ops::Range<usize>, String)>,
}

impl<'a> TlsLoader<'a> {
    pub(in crate::site) fn new(
        file: &'a SiteFile,
        folder: &'a Path,
        read: &'a dyn Fn(&Path) -> io::Result<Vec<u8>>,
        only: Option<&'a str>,
        mistakes: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            file,
            folder,
            read,
            only,
            mistakes,
            said: Vec::new(),
        }
    }

    pub(in crate::site) fn plan(mut self) -> TlsPlan {
        let mut plan = TlsPlan::default();
        self.parts(&mut plan);
        for interceptor in &self.file.interceptors {
            let name = &interceptor.name.value;
            let clients = self.clients(interceptor).map(|it| self.files(&it, name));
            plan.clients.extend(clients.map(|it| (name.clone(), it)));
            let upstream = self.upstream(interceptor).map(|it| self.files(&it, name));
            plan.upstreams.extend(upstream.map(|it| (name.clone(), it)));
        }
        let handler = &self.file.handler;
        let own = self.of_part(HANDLER).unwrap_or_default();
        let own = own.under(handler.tls.as_ref());
        for device in &handler.devices {
            let side = is_https(&device.url).then(|| own.under(device.tls.as_ref()));
            if let (None, Some(section)) = (&side, &device.tls) {
                self.mistake(
                    section,
                    "this device's URL is not https://",
                    "change the URL, or remove `tls`",
                );
            }
            plan.devices.push(side.map(|it| self.files(&it, HANDLER)));
        }
        if handler.tls.is_some() || self.file.tls.is_some() {
            plan.commands = Some(self.files(&own, HANDLER));
        }
        plan
    }

    /// `None` if the handler is reached without TLS.
    pub(in crate::site) fn operator(mut self) -> Option<TlsFiles> {
        let site = &self.file.tls.as_ref()?.value;
        let side = site.of_part(HANDLER).under(site.operator.as_ref());
        Some(self.files(&side, HANDLER))
    }

    /// The site's own certificates are for its parts, and a hospital's systems never see them.
    pub(in crate::site) fn of_channel(mut self, section: &Spanned<TlsSide>) -> TlsFiles {
        if let Some(asks) = &section.value.client_certificates {
            self.mistake(asks, "a channel has no clients", "remove this");
        }
        self.files(&section.value, HANDLER)
    }

    /// Browsers log in with a password, and are asked for a certificate only if there is `trust`.
    pub(in crate::site) fn of_console(mut self, section: &Spanned<TlsSide>) -> TlsFiles {
        let side = &section.value;
        if !side.has_identity() || side.server_name.is_some() {
            let hint = "give `certificate` and `key`, and no `server_name`";
            self.mistake(section, "these are not the files of a server", hint);
        }
        let mut files = self.files(side, HANDLER);
        if side.trust.is_none() {
            if let Some(asks) = side
                .client_certificates
                .as_ref()
                .filter(|it| it.value != ClientCertificates::Off)
            {
                self.mistake(
                    asks,
                    "nothing says which clients are trusted",
                    "add `trust`",
                );
            }
            files.client_certificates = ClientCertificates::Off;
        }
        files
    }

    fn of_part(&self, name: &str) -> Option<TlsSide> {
        self.file.tls.as_ref().map(|site| site.value.of_part(name))
    }

    fn parts(&mut self, plan: &mut TlsPlan) {
        let file = self.file;
        let Some(site) = &file.tls else {
            return;
        };
        let alone = file.monitors.iter().filter(|it| it.inside.is_none());
        let interceptors = file.interceptors.iter().map(|it| &it.name);
        let names = alone.map(|it| &it.name).chain(interceptors);
        let names: Vec<&str> = names.map(|it| &*it.value).chain([HANDLER]).collect();
        for (name, section) in &site.value.parts {
            if !names.contains(&name.as_str()) {
                let message = format!("`{name}` is not a part that runs by itself");
                self.mistake(section, message, suggest(name, names.iter().copied()));
            } else if section.value.client_certificates.is_some()
                || section.value.server_name.is_some()
            {
                let message = "parts always verify each other's certificates and addresses";
                self.mistake(
                    section,
                    message,
                    "give only `certificate`, `key` and `trust` here",
                );
            }
        }
        for name in names {
            let side = site.value.of_part(name);
            if !side.has_identity() || side.trust.is_none() {
                let message = format!("`{name}` needs a `certificate`, a `key` and `trust`");
                let hint = "give them here for all parts, as in certs/{name}.pem, or under `parts`";
                self.mistake(site, message, hint);
            }
            plan.parts.insert(name.to_owned(), self.files(&side, name));
        }
    }

    /// `None` if its clients come without TLS.
    fn towards_clients(&self, interceptor: &Interceptor) -> Option<TlsSide> {
        let own = interceptor
            .tls
            .as_ref()
            .map(|it| it.value.towards_clients());
        let calls_it = |sender: &Interceptor| {
            let next = sender.to_interceptor.as_ref();
            next.is_some_and(|next| next.value == interceptor.name.value)
                && sender.upstream.as_ref().is_none_or(is_https)
        };
        let is_called = self.file.interceptors.iter().any(calls_it);
        let as_part = self.of_part(&interceptor.name.value).filter(|_| is_called);
        own.filter(TlsSide::has_identity).or(as_part)
    }

    fn clients(&mut self, interceptor: &Interceptor) -> Option<TlsSide> {
        if let Some(section) = &interceptor.tls {
            let (tls, own) = (&section.value, section.value.towards_clients());
            if !own.has_identity() && (tls.clients.is_some() || own.client_certificates.is_some()) {
                let hint = "add `certificate` and `key`";
                self.mistake(section, "TLS with clients needs a certificate", hint);
            } else if own.has_identity()
                && own.trust.is_none()
                && own.asks() != ClientCertificates::Off
            {
                let message = "nothing says which clients are trusted";
                self.mistake(
                    section,
                    message,
                    "add `trust`, or `client_certificates: off`",
                );
            }
        }
        self.towards_clients(interceptor)
    }

    fn upstream(&mut self, interceptor: &Interceptor) -> Option<TlsSide> {
        let all = &self.file.interceptors;
        let next = interceptor.to_interceptor.as_ref();
        let listener = next.and_then(|next| all.iter().find(|it| it.name.value == next.value));
        let listener = listener.and_then(|next| self.towards_clients(next));
        let section = interceptor.tls.as_ref();
        let written = section.and_then(|it| it.value.upstream.as_ref());
        let shared = section.map(|it| it.value.shared()).unwrap_or_default();
        if !interceptor
            .upstream
            .as_ref()
            .map_or(listener.is_some(), is_https)
        {
            if let Some(section) =
                section.filter(|it| written.is_some() || !it.value.towards_clients().has_identity())
            {
                let hint = "give it an https:// upstream, or remove what is meant for that";
                self.mistake(
                    section,
                    "this interceptor's upstream does not use TLS",
                    hint,
                );
            }
            return None;
        }
        // The site's certificates are for its parts, and a device never sees them.
        let as_part = next.and_then(|_| self.of_part(&interceptor.name.value));
        let side = as_part.unwrap_or(shared).under(written);
        if let (Some(next), Some(listener)) = (next, listener)
            && listener.asks() == ClientCertificates::Required
            && !side.has_identity()
        {
            let message = format!("`{}` requires a client certificate", next.value);
            self.mistake(
                next,
                message,
                "give this interceptor one under `tls.upstream`",
            );
        }
        Some(side)
    }

    fn files(&mut self, side: &TlsSide, process: &str) -> TlsFiles {
        let path = |text: &Text| self.folder.join(&text.value);
        let trust = side.trust.as_ref().map(path);
        let identity = match (&side.certificate, &side.key) {
            (Some(certificate), Some(key)) => Some(KeyFiles {
                certificate: path(certificate),
                key: path(key),
            }),
            (Some(alone), None) | (None, Some(alone)) => {
                let hint = "give both; they may name the same file";
                self.mistake(alone, "`certificate` and `key` go together", hint);
                None
            }
            (None, None) => None,
        };
        let server_name = side.server_name.as_ref().and_then(|text| {
            let (name, hint) = (
                ServerName::try_from(text.value.clone()),
                "write a host name or an IP address",
            );
            name.map_err(|_| self.mistake(text, "no certificate can have this name", hint))
                .ok()
        });
        let files = TlsFiles {
            identity,
            trust,
            client_certificates: side.asks(),
            server_name,
        };
        if self.only.is_none_or(|only| only == process) {
            for bad in files.mistakes(self.read) {
                if let Some(place) = side.path(bad.role) {
                    self.mistake(place, bad, "name a PEM file, relative to the site file");
                }
            }
        }
        files
    }

    /// Several sides can inherit one mistake.
    fn mistake<T>(&mut self, at: &Spanned<T>, message: impl ToString, hint: impl ToString) {
        let (span, message) = (yaml::span(at), message.to_string());
        let said = (span.clone(), message.clone());
        if !self.said.contains(&said) {
            self.said.push(said);
            self.mistakes
                .push(Diagnostic::new(message).at(span).hint(hint.to_string()));
        }
    }
}

fn is_https(url: &Text) -> bool {
    url.value.parse().is_ok_and(|url: Url| url.is_secure())
}
