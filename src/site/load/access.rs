//! Checks the `access` of a site file, and that no listener is open to everyone.

use interlock_handler_service::Secret;
use interlock_handler_service::http::{Access, Role};
use interlock_spec::yaml::Spanned;

use super::Loader;
use crate::site::access::{Holder, is_loopback};
use crate::site::file::Text;
use crate::site::values::parse_address;
use crate::site::{HANDLER, Site};

const PARTS: &str = "parts";

impl Loader<'_> {
    /// Only the handler's process reads operators' tokens, so other machines need not have them.
    pub(super) fn access(&mut self, site: &Site, only: Option<&str>) -> Access {
        let (written, mut access) = (&self.file.access, Access::default());
        if let Some(path) = &written.parts.token_file {
            self.token(Role::Part, PARTS, path, &mut access);
        }
        let names = site.tls.parts.keys();
        (access.certificates).extend(names.map(|name| (Role::Part, name.clone())));
        for name in &written.parts.certificates {
            self.certificate(Role::Part, name, &mut access);
        }
        let operators = written.operators.iter().map(|it| (Role::Operator, it));
        let observers = written.observers.iter().map(|it| (Role::Observer, it));
        let mut taken = vec![PARTS];
        for (role, holder) in operators.chain(observers) {
            let reads = role == Role::Observer || only.is_none_or(|it| it == HANDLER);
            self.holder(role, holder, reads, &mut access);
            if let Some(name) = &holder.value.name {
                if taken.contains(&&*name.value) || name.value.is_empty() {
                    let message = format!("the name `{}` is taken or empty", name.value);
                    self.mistake(name, message, "the audit log tells holders apart by name");
                }
                taken.push(&name.value);
            }
        }
        self.check_listeners();
        self.check_own_certificates(site, only, &access);
        access
    }

    fn holder(&mut self, role: Role, holder: &Spanned<Holder>, reads: bool, access: &mut Access) {
        let it = &holder.value;
        match (&it.name, &it.token_file, &it.certificate) {
            (Some(name), Some(path), None) if reads => self.token(role, &name.value, path, access),
            (Some(_), Some(_), None) => {}
            (None, None, Some(name)) => self.certificate(role, name, access),
            _ => {
                let message = "this needs either `name` and `token_file`, or only `certificate`";
                let hint = "`certificate` is the common name in it, which also names its holder";
                self.mistake(holder, message, hint);
            }
        }
    }

    fn token(&mut self, role: Role, name: &str, path: &Text, access: &mut Access) {
        let hint = "make one with `openssl rand -hex 32`";
        match self
            .read_file(path)
            .map(|contents| Secret::parse(&contents))
        {
            None => {}
            Some(Err(bad)) => self.mistake(path, format!("this file holds no token: {bad}"), hint),
            Some(Ok(token)) => match access.tokens.iter().find(|(.., it)| *it == token) {
                Some((_, other, _)) => {
                    self.mistake(path, format!("`{other}` has the same token"), hint);
                }
                None => access.tokens.push((role, name.to_owned(), token)),
            },
        }
    }

    fn certificate(&mut self, role: Role, name: &Text, access: &mut Access) {
        let mut known = access.certificates.iter();
        if self.file.tls.is_none() {
            let hint = "add a top-level `tls` section, or use a `token_file`";
            self.mistake(name, "this site asks for no certificates", hint);
        } else if known.any(|(other, it)| *it == name.value && *other != role) {
            let message = format!("the certificate `{}` already has another role", name.value);
            self.mistake(name, message, "issue one certificate for each role");
        }
        access.certificates.push((role, name.value.clone()));
    }

    fn check_listeners(&mut self) {
        let file = self.file;
        if file.tls.is_some() || file.access.parts.token_file.is_some() {
            return;
        }
        let monitors = file.monitors.iter().map(|it| &it.listen);
        let controls = file.interceptors.iter().map(|it| &it.control);
        let mut of_parts = monitors.chain(controls).flatten();
        let hint = "add `access: {parts: {token_file: FILE}}` or a top-level `tls` section";
        if file.access.has_tokens() {
            if let Some(text) = of_parts.next() {
                let message = "this site uses tokens, but its parts have none to call this with";
                self.mistake(text, message, hint);
            }
            return;
        }
        for text in of_parts.chain(&file.handler.listen) {
            if parse_address(&text.value).is_ok_and(|address| !is_loopback(address)) {
                let message = format!(
                    "{} is not on loopback, and asks for neither a token nor a client certificate",
                    text.value
                );
                self.mistake(text, message, format!("{hint}, or listen on 127.0.0.1"));
            }
        }
    }

    /// Otherwise a certificate without a role would show only in a refused call.
    fn check_own_certificates(&mut self, site: &Site, only: Option<&str>, access: &Access) {
        let Some(section) = &self.file.tls else {
            return;
        };
        if let Some(operator) = &section.value.operator
            && self.file.access.operators.is_empty()
        {
            let hint = "add `access: {operators: [certificate: COMMON_NAME]}`";
            self.mistake(operator, "the site names no operator", hint);
        }
        for (part, files) in &site.tls.parts {
            let is_here = only.is_none_or(|only| only == part);
            let Some(name) = is_here.then(|| files.own_name(self.read)).flatten() else {
                continue;
            };
            let role = access.certificates.iter().find(|(_, it)| *it == name);
            let hint = match role {
                Some((Role::Part, _)) => continue,
                None if self.file.access.parts.token_file.is_some() => continue,
                None => "issue it to the part's name, or list it under `access.parts.certificates`",
                Some(_) => "issue one certificate for each role",
            };
            let message = format!("the certificate of `{part}` names `{name}`, which is no part");
            self.mistake(section, message, hint);
        }
    }
}
