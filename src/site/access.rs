//! The `access` of a site file, and the flags that open a proxy's admin port.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use interlock_handler_service::Secret;
use interlock_handler_service::http::{Access, Role};
use interlock_spec::yaml::Spanned;
use serde::Deserialize;

use super::file::Text;
use super::{InterceptorPlan, Site, UpstreamPlan, parse_address};
use crate::failure::Failure;
use crate::files;

/// What the audit log calls the holder of a proxy's token.
const PROXY_OPERATOR: &str = "admin";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct AccessFile {
    pub(super) parts: PartsAccess,
    pub(super) operators: Vec<Spanned<Holder>>,
    pub(super) observers: Vec<Spanned<Holder>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PartsAccess {
    pub(super) token_file: Option<Text>,
    /// Besides those that have a part's name.
    pub(super) certificates: Vec<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Holder {
    pub(super) name: Option<Text>,
    pub(super) token_file: Option<Text>,
    pub(super) certificate: Option<Text>,
}

impl AccessFile {
    pub(super) fn has_tokens(&self) -> bool {
        let mut holders = self.operators.iter().chain(&self.observers);
        self.parts.token_file.is_some() || holders.any(|it| it.value.token_file.is_some())
    }
}

impl Site {
    /// What the site's processes show each other. Every one of them has it, or none.
    pub(crate) fn parts_token(&self) -> Option<&Secret> {
        let mut tokens = self.access.tokens.iter();
        tokens.find_map(|(role, _, token)| (*role == Role::Part).then_some(token))
    }

    /// Whose stamps `plan` believes for their certificate. Machines with no token share no key.
    pub(super) fn certified_parts(&self, plan: &InterceptorPlan) -> Vec<Arc<str>> {
        let link = match &plan.upstream {
            UpstreamPlan::Device(_) => self.tls.clients.get(&plan.name),
            UpstreamPlan::Interceptor { via: None, .. } => self.tls.upstreams.get(&plan.name),
            UpstreamPlan::Interceptor { .. } => None,
        };
        let both = link.zip(self.tls.parts.get(&plan.name));
        let is_sites_own = both.is_some_and(|(link, own)| link.trust == own.trust);
        if !is_sites_own || self.parts_token().is_some() {
            return Vec::new();
        }
        let parts = self
            .access
            .certificates
            .iter()
            .filter(|it| it.0 == Role::Part);
        parts.map(|(_, name)| name.as_str().into()).collect()
    }
}

#[derive(clap::Args)]
pub(crate) struct AdminFlags {
    /// Also serve status, resets, health and metrics here, and not only on the data directory's
    /// socket. Any address but loopback needs --token-file
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    pub(crate) admin: Option<SocketAddr>,
    /// A file with the token that callers of --admin must send
    #[arg(long, value_name = "FILE", requires = "admin")]
    token_file: Option<PathBuf>,
}

impl AdminFlags {
    pub(crate) fn check(&self) -> Result<Access, Failure> {
        let token = self.token_file.as_deref().map(read_token).transpose()?;
        if let Some(address) = self.admin.filter(|it| token.is_none() && !is_loopback(*it)) {
            return Err(Failure::input(format!(
                "--admin {address} is not on loopback, so anyone could reset the rules; \
                 add --token-file, or use 127.0.0.1"
            )));
        }
        let holder = |token| (Role::Operator, PROXY_OPERATOR.to_owned(), token);
        Ok(Access {
            tokens: Vec::from_iter(token.map(holder)),
            certificates: Vec::new(),
        })
    }
}

pub(super) fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

pub(crate) fn read_token(path: &Path) -> Result<Secret, Failure> {
    let contents = files::read(path).map_err(|error| files::unreadable(path, &error))?;
    let unusable = |bad| Failure::input(format!("{} holds no token: {bad}", path.display()));
    Secret::parse(&contents).map_err(unusable)
}
