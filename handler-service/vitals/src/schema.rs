//! `vitals.sqlite`. Times are microseconds since 1970.

pub(crate) const MIGRATIONS: &[&str] = &["
    -- An id is never used again, since incidents name it.
    CREATE TABLE patients (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE,
        monitoring INTEGER NOT NULL DEFAULT 1, readings INTEGER NOT NULL DEFAULT 0,
        -- The newest reading that has come while monitoring was off.
        unwatched_until INTEGER NOT NULL DEFAULT 0
    ) STRICT;
    -- While collection was off. The last has no end until it is on again.
    CREATE TABLE pauses (patient INTEGER NOT NULL, began INTEGER NOT NULL, ended INTEGER) STRICT;
    CREATE INDEX pauses_by_patient ON pauses (patient);
    CREATE TABLE readings (
        patient INTEGER NOT NULL, time INTEGER NOT NULL, signal TEXT NOT NULL, value TEXT NOT NULL,
        unit TEXT NOT NULL, PRIMARY KEY (patient, time, signal, value, unit)
    ) STRICT, WITHOUT ROWID;
    -- The time of each signal's newest reading.
    CREATE TABLE latest (
        patient INTEGER NOT NULL, signal TEXT NOT NULL, time INTEGER NOT NULL, PRIMARY KEY (patient, signal)
    ) STRICT, WITHOUT ROWID;
    -- Every version. One with no text is a removal, and no patients means all.
    CREATE TABLE policies (
        name TEXT NOT NULL, version INTEGER NOT NULL, text TEXT, priority TEXT NOT NULL, patients TEXT,
        changed_at INTEGER NOT NULL, changed_by TEXT NOT NULL, PRIMARY KEY (name, version)
    ) STRICT;
    -- A policy's state after the readings up to a time. It can be worked out again.
    CREATE TABLE checkpoints (
        patient INTEGER NOT NULL, policy TEXT NOT NULL, time INTEGER NOT NULL,
        since_kept INTEGER NOT NULL, state BLOB NOT NULL, PRIMARY KEY (patient, policy, time)
    ) STRICT, WITHOUT ROWID;
    -- What live monitoring has found. One keeps its entry until the handler has it.
    CREATE TABLE findings (
        patient INTEGER NOT NULL, policy TEXT NOT NULL, time INTEGER NOT NULL,
        explanation TEXT NOT NULL, entry TEXT, UNIQUE (patient, time, policy)
    ) STRICT;
    CREATE INDEX findings_owed ON findings (time) WHERE entry IS NOT NULL;
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY AUTOINCREMENT, patient INTEGER NOT NULL, made_at INTEGER NOT NULL,
        began INTEGER NOT NULL, ended INTEGER NOT NULL, summary TEXT NOT NULL, details TEXT NOT NULL
    ) STRICT;
    CREATE INDEX reports_by_patient ON reports (patient);
"];

/// Those with a `patient` column.
pub(crate) const OF_PATIENTS: [&str; 6] = [
    "pauses",
    "readings",
    "latest",
    "checkpoints",
    "findings",
    "reports",
];
