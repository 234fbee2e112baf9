//! Why the service refuses a request.

#[derive(Debug, thiserror::Error)]
pub enum VitalsError {
    #[error("there is no {0}")]
    Unknown(String),
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Conflict(String),
    #[error("the vital signs' store has failed: {0}")]
    Store(String),
}

impl From<rusqlite::Error> for VitalsError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Store(error.to_string())
    }
}

impl From<serde_json::Error> for VitalsError {
    fn from(error: serde_json::Error) -> Self {
        Self::Store(error.to_string())
    }
}
