//! The settings that the dissector has and the microscope displays.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
pub struct Parameters {
    pub power: i64,
    pub aspiration: i64,
    pub volume: i64,
}

impl Parameters {
    pub fn get(mut self, name: &str) -> Option<i64> {
        self.slot(name).copied()
    }

    /// False if there is no such parameter. Any value is taken: ranges are for the rules to check.
    pub(crate) fn set(&mut self, name: &str, value: i64) -> bool {
        self.slot(name).map(|slot| *slot = value).is_some()
    }

    fn slot(&mut self, name: &str) -> Option<&mut i64> {
        match name {
            "power" => Some(&mut self.power),
            "aspiration" => Some(&mut self.aspiration),
            "volume" => Some(&mut self.volume),
            _ => None,
        }
    }
}
