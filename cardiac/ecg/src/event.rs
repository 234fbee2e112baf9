//! What the detector reports, and its names in a trace.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    /// From the first sample.
    pub millis: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    RWave {
        paced: bool,
    },
    PWave {
        paced: bool,
    },
    /// The amplitude is in millivolts.
    Spike {
        chamber: Chamber,
        amplitude: f32,
    },
    HeartRate {
        per_minute: f32,
    },
    /// Sent at the start and on each change.
    Quality(Quality),
    QWave,
    SWave,
    TWave,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Chamber {
    Atrium,
    Ventricle,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Quality {
    /// No beats on a good signal mean that the heart has stopped.
    Good,
    Noisy,
    LeadOff,
}

impl Event {
    pub fn name(&self) -> &'static str {
        match self.kind {
            Kind::RWave { .. } => "r_wave",
            Kind::PWave { .. } => "p_wave",
            Kind::Spike { .. } => "spike",
            Kind::HeartRate { .. } => "heart_rate",
            Kind::Quality(_) => "signal",
            Kind::QWave => "q_wave",
            Kind::SWave => "s_wave",
            Kind::TWave => "t_wave",
        }
    }

    pub fn fields(&self) -> Vec<(&'static str, String)> {
        match self.kind {
            Kind::RWave { paced } | Kind::PWave { paced } => vec![("paced", paced.to_string())],
            Kind::Spike { chamber, amplitude } => vec![
                ("chamber", chamber.name().into()),
                ("amplitude", format!("{amplitude:.2}")),
            ],
            Kind::HeartRate { per_minute } => vec![("value", format!("{per_minute:.1}"))],
            Kind::Quality(quality) => vec![("quality", quality.name().into())],
            Kind::QWave | Kind::SWave | Kind::TWave => Vec::new(),
        }
    }
}

impl Chamber {
    pub fn name(self) -> &'static str {
        match self {
            Self::Atrium => "atrium",
            Self::Ventricle => "ventricle",
        }
    }
}

impl Quality {
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Noisy => "noisy",
            Self::LeadOff => "lead_off",
        }
    }
}
