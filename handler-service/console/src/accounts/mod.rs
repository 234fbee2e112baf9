//! The people who may use the console, and their logins.
//!
//! Memory is what counts, and the file follows it. So a disk that fails keeps nobody from logging
//! in, though it does keep accounts from changing.

mod file;
mod password;
mod registration;
#[cfg(test)]
mod tests;
mod throttle;

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::net::IpAddr;
use std::path::Path;
use std::str::FromStr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use interlock_alerts::database::DatabaseError;
use interlock_alerts::spelt;
use interlock_handler_service::{Cause, Inbox, lock, sha256};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use file::File;
use password::Hasher;
pub use password::new_password;
use throttle::Throttle;

const MOST_ACCOUNTS: usize = 10_000;
/// Of one account. A further one ends the oldest.
const MOST_LOGINS: usize = 64;
const LONGEST_NAME: usize = 64;

/// Each may do all that the one before may. A patient has only what is their own.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Patient,
    Viewer,
    Clinician,
    Engineer,
    Admin,
}

#[derive(Debug, thiserror::Error)]
pub enum AccountError {
    #[error(
        "a name has 1 to {LONGEST_NAME} letters from a to z, digits, `.`, `_`, `-` or `@`, and begins with a letter or a digit"
    )]
    BadName,
    #[error("a password has {} to {} characters", password::LENGTH.start(), password::LENGTH.end())]
    BadPassword,
    #[error("a role is patient, viewer, clinician, engineer or admin")]
    BadRole,
    #[error("there is already an account `{0}`")]
    Taken(String),
    #[error("there is no account `{0}`")]
    Unknown(String),
    #[error("there are {MOST_ACCOUNTS} accounts already")]
    TooMany,
    #[error("the name or the password is wrong")]
    Wrong,
    #[error("too many attempts; try again in {} s", .0.as_secs() + 1)]
    Locked(Duration),
    #[error("{0}")]
    Failed(String),
}

#[derive(Clone)]
struct Account {
    role: Role,
    hash: String,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Login {
    pub(crate) name: String,
    pub(crate) role: Role,
    pub(crate) expires_at: Timestamp,
}

struct Roster {
    accounts: BTreeMap<String, Account>,
    /// The name and the end of each, by the hash of its token.
    logins: HashMap<String, (String, Timestamp)>,
    throttle: Throttle,
    registrations: Throttle,
    file: File,
}

pub struct Accounts {
    roster: Mutex<Roster>,
    hasher: Hasher,
    pub(crate) login_lasts: Duration,
    audit: Audit,
}

/// Takes a cause, a sentence, and who has done it.
type Audit = Box<dyn Fn(Cause, String, &str) + Send + Sync>;

impl Accounts {
    /// `inbox` audits logins and changes.
    pub fn open(
        data_dir: &Path,
        login_lasts: Duration,
        inbox: Arc<Inbox>,
    ) -> Result<Arc<Self>, DatabaseError> {
        let audit = move |cause, message, by: &str| inbox.record(cause, message, by);
        Self::open_with(data_dir, login_lasts, Box::new(audit)).map(Arc::new)
    }

    fn open_with(
        data_dir: &Path,
        login_lasts: Duration,
        audit: Audit,
    ) -> Result<Self, DatabaseError> {
        let (file, (accounts, logins)) = File::open(data_dir)?;
        let roster = Roster {
            accounts,
            logins,
            throttle: Throttle::default(),
            registrations: Throttle::default(),
            file,
        };
        Ok(Self {
            roster: Mutex::new(roster),
            hasher: Hasher::default(),
            login_lasts,
            audit,
        })
    }

    pub fn list(&self) -> Vec<(String, Role)> {
        let roster = lock(&self.roster);
        roster
            .accounts
            .iter()
            .map(|(name, it)| (name.clone(), it.role))
            .collect()
    }

    pub async fn add(
        &self,
        name: &str,
        role: Role,
        password: String,
        by: &str,
    ) -> Result<(), AccountError> {
        let name = name.to_ascii_lowercase();
        let is_allowed = |it: char| it.is_ascii_alphanumeric() || "._-@".contains(it);
        if name.len() > LONGEST_NAME
            || !name.starts_with(char::is_alphanumeric)
            || !name.chars().all(is_allowed)
        {
            return Err(AccountError::BadName);
        }
        let account = Account {
            role,
            hash: self.hasher.hash(password).await?,
        };
        let mut roster = lock(&self.roster);
        if roster.accounts.contains_key(&name) {
            return Err(AccountError::Taken(name));
        } else if roster.accounts.len() >= MOST_ACCOUNTS {
            return Err(AccountError::TooMany);
        }
        roster.put(&name, Some(account), false)?;
        (self.audit)(
            Cause::AccountChanged,
            format!("account `{name}` is added, as {role}"),
            by,
        );
        Ok(())
    }

    /// A new password ends the account's logins.
    pub async fn change(
        &self,
        name: &str,
        role: Option<Role>,
        password: Option<String>,
        by: &str,
    ) -> Result<(), AccountError> {
        let hash = match password {
            Some(password) => Some(self.hasher.hash(password).await?),
            None => None,
        };
        let (name, mut roster) = (name.to_ascii_lowercase(), lock(&self.roster));
        let old = roster
            .accounts
            .get(&name)
            .ok_or_else(|| AccountError::Unknown(name.clone()))?;
        let (role, has_new_password) = (role.unwrap_or(old.role), hash.is_some());
        let account = Account {
            role,
            hash: hash.unwrap_or_else(|| old.hash.clone()),
        };
        roster.put(&name, Some(account), has_new_password)?;
        let password = if has_new_password {
            ", with a new password"
        } else {
            ""
        };
        (self.audit)(
            Cause::AccountChanged,
            format!("account `{name}` is {role}{password}"),
            by,
        );
        Ok(())
    }

    pub(crate) fn remove(&self, name: &str, by: &str) -> Result<(), AccountError> {
        let (name, mut roster) = (name.to_ascii_lowercase(), lock(&self.roster));
        if !roster.accounts.contains_key(&name) {
            return Err(AccountError::Unknown(name));
        }
        roster.put(&name, None, true)?;
        (self.audit)(
            Cause::AccountChanged,
            format!("account `{name}` is removed"),
            by,
        );
        Ok(())
    }

    /// Gives the token.
    pub(crate) async fn log_in(
        &self,
        name: &str,
        password: String,
        from: Option<IpAddr>,
        now: Timestamp,
    ) -> Result<String, AccountError> {
        let (name, hash) = self.verify(name, password, from, now).await?;
        let (token, mut roster) = (password::new_token()?, lock(&self.roster));
        // It may have changed while it was checked.
        if roster.accounts.get(&name).is_none_or(|it| it.hash != hash) {
            return Err(AccountError::Wrong);
        }
        let own = roster.logins.iter().filter(|(_, it)| it.0 == name);
        let oldest = own
            .clone()
            .min_by_key(|(_, it)| it.1)
            .filter(|_| own.count() >= MOST_LOGINS);
        let expired = roster.logins.iter().filter(|(_, it)| it.1 <= now);
        for key in Vec::from_iter(expired.chain(oldest).map(|it| it.0.clone())) {
            roster.end_login(&key);
        }
        let (key, end) = (
            sha256(token.as_bytes()),
            now.saturating_add(self.login_lasts).unwrap_or(now),
        );
        roster.file.put_login(&key, Some((&name, end)));
        roster.logins.insert(key, (name.clone(), end));
        let message = format!("`{name}` has logged in{}", origin(from));
        (self.audit)(Cause::LoggedIn, message, &format!("account:{name}"));
        Ok(token)
    }

    /// Gives the account's name and the hash that fits. An unknown name takes as long, and is locked alike.
    pub(crate) async fn verify(
        &self,
        name: &str,
        password: String,
        from: Option<IpAddr>,
        now: Timestamp,
    ) -> Result<(String, String), AccountError> {
        let name =
            String::from_iter(name.trim().chars().take(LONGEST_NAME + 1)).to_ascii_lowercase();
        let place = self.hasher.queue_up()?;
        let (hash, is_last) = {
            let mut roster = lock(&self.roster);
            // It counts before it is checked, so that attempts side by side gain nothing.
            let is_last = roster
                .throttle
                .attempt(&name, from, now)
                .map_err(AccountError::Locked)?;
            (
                roster.accounts.get(&name).map(|it| it.hash.clone()),
                is_last,
            )
        };
        if place.verify(password, hash.clone()).await?
            && let Some(hash) = hash
        {
            lock(&self.roster).throttle.forgive(&name, from);
            return Ok((name, hash));
        }
        if is_last {
            // A name that is not known may be a password in the wrong field.
            let who = hash.map_or("an unknown name".to_owned(), |_| format!("`{name}`"));
            let message = format!(
                "logins as {who}{} are locked, after too many failures",
                origin(from)
            );
            (self.audit)(Cause::LoginLocked, message, "console");
        }
        Err(AccountError::Wrong)
    }

    pub(crate) fn login_of(&self, token: &str, now: Timestamp) -> Option<Login> {
        let roster = lock(&self.roster);
        let (name, expires_at) = roster.logins.get(&sha256(token.as_bytes()))?.clone();
        let role = roster
            .accounts
            .get(&name)
            .filter(|_| now < expires_at)?
            .role;
        Some(Login {
            name,
            role,
            expires_at,
        })
    }

    pub(crate) fn log_out(&self, token: &str) {
        lock(&self.roster).end_login(&sha256(token.as_bytes()));
    }
}

impl Roster {
    fn put(
        &mut self,
        name: &str,
        account: Option<Account>,
        ends_logins: bool,
    ) -> Result<(), AccountError> {
        let written = self.file.put_account(name, account.as_ref(), ends_logins);
        written.map_err(|it| AccountError::Failed(it.to_string()))?;
        self.logins.retain(|_, it| !ends_logins || it.0 != name);
        if ends_logins {
            self.throttle.unlock(name);
        }
        match account {
            Some(account) => self.accounts.insert(name.to_owned(), account),
            None => self.accounts.remove(name),
        };
        Ok(())
    }

    fn end_login(&mut self, key: &str) {
        self.logins.remove(key);
        self.file.put_login(key, None);
    }
}

fn origin(address: Option<IpAddr>) -> String {
    address.map(|it| format!(" from {it}")).unwrap_or_default()
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spelt(self))
    }
}

impl FromStr for Role {
    type Err = AccountError;

    fn from_str(text: &str) -> Result<Self, AccountError> {
        serde_json::from_value(text.into()).map_err(|_| AccountError::BadRole)
    }
}
