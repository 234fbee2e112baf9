//! What a monitor service is configured with. Its interceptors know it too, so that they can tell
//! a stop command from any other when the service is down.

use std::sync::{Arc, Mutex};

use interlock_handler_service::lock;
use interlock_logic::{Message, Stamp};
use interlock_soap::{Envelope, XPath};
use interlock_spec::{Fingerprint, Malformed, Spec};

/// Selects messages. The default selects all.
#[derive(Clone, Debug, Default)]
pub struct Filter(pub Option<XPath>);

impl Filter {
    /// A filter that cannot be evaluated selects the message, so that no message evades a rule.
    pub fn selects(&self, envelope: &Envelope) -> bool {
        let holds = |xpath: &XPath| xpath.holds(envelope).unwrap_or(true);
        self.0.as_ref().is_none_or(holds)
    }
}

#[derive(Clone, Debug)]
pub struct Rules {
    pub specs: Vec<Arc<Spec>>,
    pub filter: Filter,
}

/// What some rules have found in a message.
#[derive(Clone, Debug)]
pub struct Read {
    pub by: Arc<Rules>,
    /// As [`Rules::read`] gives them.
    pub messages: Arc<[Message]>,
}

impl Rules {
    /// Whether a message can read otherwise at another time, or with another `seq`.
    pub fn read_turn(&self) -> bool {
        self.specs.iter().any(|spec| spec.reads_turn())
    }

    /// The message as each spec reads it, or nothing if it is filtered out or has no facts.
    pub fn read(&self, envelope: &Envelope, stamp: &Stamp) -> Result<Vec<Message>, Malformed> {
        if !self.filter.selects(envelope) {
            return Ok(Vec::new());
        }
        let readings = self.specs.iter().map(|spec| spec.read(envelope, stamp));
        let mut readings = readings.collect::<Result<Vec<_>, _>>()?;
        if readings.iter().all(|message| message.facts.is_empty()) {
            readings.clear();
        }
        Ok(readings)
    }

    pub fn never_blocks(&self, envelope: &Envelope, stamp: &Stamp) -> bool {
        let mut specs = self.specs.iter();
        specs.any(|spec| spec.never_blocks(envelope, stamp))
    }

    /// The same from what [`Self::read`] gave, if that is anything.
    pub fn exempt(&self, readings: &[Message], envelope: &Envelope) -> bool {
        let mut readings = self.specs.iter().zip(readings);
        readings.any(|(spec, message)| spec.exempts(message, envelope.body_elements()))
    }

    /// Whether a block or halt rule sees what [`Self::read`] gave.
    pub fn guard(&self, readings: &[Message]) -> bool {
        let mut readings = self.specs.iter().zip(readings);
        readings.any(|(spec, message)| spec.guards(message))
    }

    /// The same for a report, which only a rule that ends subscriptions can block.
    pub fn guard_report(&self, readings: &[Message]) -> bool {
        let mut readings = self.specs.iter().zip(readings);
        readings.any(|(spec, message)| spec.guards_report(message))
    }

    /// That of its only spec, or else the hash of their hashes and of the filter's.
    pub fn hash(&self) -> Fingerprint {
        let filter = self.filter.0.iter().map(|it| Fingerprint::of([it.text()]));
        match &Vec::from_iter(self.specs.iter().map(|spec| spec.hash()).chain(filter))[..] {
            [only] => *only,
            all => Fingerprint::of(all),
        }
    }
}

/// One monitor's rules, for all in a process that read them. A reload replaces them.
#[derive(Clone, Debug)]
pub struct LiveRules(Arc<Mutex<Arc<Rules>>>);

impl LiveRules {
    pub fn of(rules: Arc<Rules>) -> Self {
        Self(Arc::new(Mutex::new(rules)))
    }

    pub fn get(&self) -> Arc<Rules> {
        Arc::clone(&lock(&self.0))
    }

    pub fn are(&self, rules: &Arc<Rules>) -> bool {
        Arc::ptr_eq(&lock(&self.0), rules)
    }

    /// Where the monitor runs in this process, its service does this.
    pub fn set(&self, rules: Arc<Rules>) {
        *lock(&self.0) = rules;
    }
}

impl From<Rules> for LiveRules {
    fn from(rules: Rules) -> Self {
        Self::of(Arc::new(rules))
    }
}
