//! The limits on accounts that strangers make for themselves.

use std::net::IpAddr;

use interlock_handler_service::lock;
use jiff::Timestamp;

use super::{AccountError, Accounts, MOST_ACCOUNTS, password};

/// So that an admin can still add staff.
const RESERVED_ACCOUNTS: usize = 1000;

impl Accounts {
    /// Counts an attempt to register, and refuses one that cannot succeed.
    pub(crate) fn admit_registration(
        &self,
        name: &str,
        password: &str,
        from: Option<IpAddr>,
        now: Timestamp,
    ) -> Result<(), AccountError> {
        if !password::LENGTH.contains(&password.chars().count()) {
            return Err(AccountError::BadPassword);
        }
        let mut roster = lock(&self.roster);
        roster
            .registrations
            .attempt(name, from, now)
            .map_err(AccountError::Locked)?;
        match roster.accounts.contains_key(name) {
            true => Err(AccountError::Taken(name.to_owned())),
            false if roster.accounts.len() + RESERVED_ACCOUNTS >= MOST_ACCOUNTS => {
                Err(AccountError::TooMany)
            }
            false => Ok(()),
        }
    }
}
