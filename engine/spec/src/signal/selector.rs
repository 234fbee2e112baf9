//! Where a signal's readings stand in an envelope.

use interlock_soap::{Envelope, Selected, XPath, rows};

use super::{Channel, Signals};
use crate::event::{Flaw, Malformed};

#[derive(Clone, Debug)]
pub(crate) struct SignalSelector {
    pub signal: usize,
    pub nodes: XPath,
    /// Those of `value`, `diastolic` and `patient` that are given.
    pub fields: Vec<XPath>,
    pub names: Vec<&'static str>,
}

impl SignalSelector {
    /// Each reading as a table would have it, with its patient. One with no value is left out.
    pub(crate) fn read(
        &self,
        signals: &Signals,
        envelope: &Envelope,
    ) -> Result<Vec<(String, Option<String>)>, Malformed> {
        let (signal, mut found) = (&signals.all[self.signal], Vec::new());
        for row in rows(envelope, &self.nodes, &self.fields)? {
            let (mut text, mut patient) = (String::new(), None);
            for (selected, name) in row?.iter().zip(&self.names) {
                let refuse = |flaw| Malformed::Field {
                    event: signal.name.clone(),
                    field: (*name).to_owned(),
                    flaw,
                };
                match (selected, *name) {
                    (Selected::Nothing, _) => {}
                    (Selected::One(it), "patient") => patient = Some(it.trim().to_owned()),
                    (Selected::One(it), "diastolic") => text += &format!("/{}", it.trim()),
                    (Selected::One(it), _) => text += it.trim(),
                    (Selected::Several(count), _) => return Err(refuse(Flaw::Repeated(*count))),
                    (Selected::Mixed, _) => return Err(refuse(Flaw::Compound)),
                }
            }
            if !signal
                .measure(Channel::whole(self.signal), &text, None)?
                .is_missing()
            {
                found.push((text, patient));
            }
        }
        Ok(found)
    }
}
