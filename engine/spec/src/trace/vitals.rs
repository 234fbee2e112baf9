//! A vital sign's reading in a line of JSON.

use std::sync::Arc;

use super::json::Object;
use crate::event::{Flaw, Malformed};
use crate::{Channel, Instant, Signals};

/// `to` has the readings so far, by their patients.
pub(super) fn add_reading(
    signals: &Signals,
    channel: Channel,
    given: &Object<'_>,
    to: &mut Vec<(Option<Arc<str>>, Instant)>,
) -> Result<(), Malformed> {
    let signal = &signals.all()[channel.signal];
    let refuse = |field: &str, flaw| Malformed::Field {
        event: signal.name.clone(),
        field: field.to_owned(),
        flaw,
    };
    let field = |name: &str| {
        let mut values = given
            .0
            .iter()
            .filter(|it| it.0.0 == name)
            .map(|it| it.1.get());
        match (values.next(), values.count()) {
            (None, _) => Ok(None),
            (Some("null"), 0) => Ok(Some(String::new())),
            (Some(json), 0) if !json.starts_with(['[', '{']) => Ok(Some(
                serde_json::from_str(json).unwrap_or_else(|_| json.to_owned()),
            )),
            (_, 0) => Err(refuse(name, Flaw::Compound)),
            (_, more) => Err(refuse(name, Flaw::Repeated(more + 1))),
        }
    };
    // A journal has `level` too, and nothing else for a reading that was given as a level.
    let (level, diastolic) = (field("level")?, field("diastolic")?);
    let (first, second) = match level.as_deref().map(|it| it.split_once('/').ok_or(it)) {
        Some(Ok((first, second))) => (Some(first), Some(second)),
        Some(Err(only)) if diastolic.is_none() => (Some(only), None),
        _ => (None, None),
    };
    let (value, diastolic) = (
        field("value")?.or(field("systolic")?),
        diastolic.as_deref().or(second),
    );
    let text = match (value.as_deref().or(first), diastolic) {
        (None, None) => return Err(refuse("value", Flaw::Missing)),
        (value, Some(diastolic)) => format!("{}/{diastolic}", value.unwrap_or_default()),
        (Some(value), None) => value.to_owned(),
    };
    let measure = signal.measure(
        channel,
        &text,
        field("unit")?.as_deref().filter(|it| !it.is_empty()),
    )?;
    let patient = field("patient")?.filter(|it| !it.is_empty()).map(Arc::from);
    match to.iter_mut().find(|it| it.0 == patient) {
        Some(known) => known.1.add(channel, measure),
        None => to
            .push_mut((patient, Instant::default()))
            .1
            .add(channel, measure),
    }
    Ok(())
}
