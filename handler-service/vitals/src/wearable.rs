//! A simulated wearable. Its readings depend on the second alone, so a restart doubles none.

use interlock_logic::Time;

use crate::NewReading;

/// In seconds. In each, the heart races once, and then the pressure rises.
const CYCLE: i64 = 180;

pub fn readings_at(second: i64) -> Vec<NewReading> {
    let (time, phase) = (
        Time::from_micros(second.saturating_mul(1_000_000)),
        second.rem_euclid(CYCLE),
    );
    let wave =
        |period: f64, height: f64| height * (second as f64 * std::f64::consts::TAU / period).sin();
    let hump = |middle: i64, reach: i64, height: f64| {
        height * (1.0 - ((phase - middle) as f64 / reach as f64).powi(2)).max(0.0)
    };
    let rate = 72.0 + wave(47.0, 3.0) + wave(4.3, 1.5) + hump(120, 13, 55.0);
    let mut readings = vec![NewReading::at(time, "HR", rate.round() as i64)];
    if second % 5 == 0 {
        let systolic = 118.0 + wave(71.0, 4.0) + hump(132, 12, 36.0);
        readings.push(NewReading::at(
            time,
            "BP",
            format!("{systolic:.0}/{:.0}", 0.5 * systolic + 16.0),
        ));
        readings.push(NewReading::at(
            time,
            "SpO2",
            (97.6 + wave(59.0, 0.9)).round() as i64,
        ));
    }
    if second % 30 == 0 {
        readings.push(NewReading::at(
            time,
            "TEMP",
            format!("{:.1}", 36.8 + wave(900.0, 0.2)),
        ));
    }
    readings
}
