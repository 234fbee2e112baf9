//! A compiled spec.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use interlock_logic::{Condition, Enforcer, EventId, Kind, Message, Rule, Schema, Stamp};
use interlock_soap::{Action, Envelope};
use interlock_solver::Solver;

use crate::command::Consequences;
use crate::event::Malformed;
use crate::origin::Origin;
use crate::selectors::Selectors;
use crate::signal::SignalSelector;
use crate::testing::Suite;
use crate::{Channel, Command, Diagnostics, Fingerprint, Instant, Reply, Signals, Source, tdl};

pub struct Spec {
    pub(crate) schema: Schema,
    pub(crate) selectors: Selectors,
    pub(crate) readers: Vec<tdl::Reader>,
    pub(crate) signals: Signals,
    pub(crate) signal_selectors: Vec<SignalSelector>,
    pub(crate) never_block: Vec<Condition>,
    pub(crate) never_block_texts: Vec<String>,
    pub(crate) sources: Vec<Source>,
    pub(crate) rules: Vec<Arc<Rule>>,
    pub(crate) guarded: HashSet<EventId, ahash::RandomState>,
    pub(crate) guarded_in_reports: HashSet<EventId, ahash::RandomState>,
    /// By rule.
    pub(crate) consequences: HashMap<String, Consequences>,
    pub(crate) solver: Solver,
    /// Those that compiling found.
    pub(crate) warnings: Diagnostics,
    /// For each rule.
    pub(crate) origins: Vec<Origin>,
    pub(crate) fingerprints: Vec<Fingerprint>,
    pub(crate) hash: Fingerprint,
    pub(crate) suite: Suite,
}

impl Spec {
    pub(crate) fn without_rules(suite: Suite, solver: &Solver) -> Self {
        Self {
            schema: Schema::default(),
            selectors: Selectors::default(),
            readers: Vec::new(),
            signals: Signals::default(),
            signal_selectors: Vec::new(),
            never_block: Vec::new(),
            never_block_texts: Vec::new(),
            sources: Vec::new(),
            rules: Vec::new(),
            guarded: HashSet::default(),
            guarded_in_reports: HashSet::default(),
            consequences: HashMap::new(),
            solver: solver.clone(),
            warnings: Diagnostics::default(),
            origins: Vec::new(),
            fingerprints: Vec::new(),
            hash: Fingerprint::default(),
            suite,
        }
    }

    /// Monitors for its rules, in their initial state.
    pub fn enforcer(&self) -> Enforcer {
        Enforcer::new(&self.rules, &self.solver)
    }

    /// The same for some of them.
    pub fn enforcer_of(&self, is_chosen: impl Fn(&str, Fingerprint) -> bool) -> Enforcer {
        let all = self.rules.iter().zip(&self.fingerprints);
        let chosen = all.filter(|(rule, fingerprint)| is_chosen(rule.id(), **fingerprint));
        Enforcer::new(
            &Vec::from_iter(chosen.map(|it| Arc::clone(it.0))),
            &self.solver,
        )
    }

    pub fn rule_ids(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().map(|rule| rule.id())
    }

    /// Each rule, and what a rule must have to take over its history.
    pub fn rules(&self) -> impl Iterator<Item = (&Rule, Fingerprint)> {
        let rules = self.rules.iter().map(Arc::as_ref);
        rules.zip(self.fingerprints.iter().copied())
    }

    /// Of the text of what it includes, and then its own.
    pub fn hash(&self) -> Fingerprint {
        self.hash
    }

    /// That of its own file.
    pub fn name(&self) -> &str {
        self.suite.source.name()
    }

    /// All the files that it was made of.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The included files that have tests of their own.
    pub fn tested_apart(&self) -> impl Iterator<Item = &str> {
        self.suite.tested_apart.iter().map(String::as_str)
    }

    pub fn never_block_texts(&self) -> impl Iterator<Item = &str> {
        self.never_block_texts.iter().map(String::as_str)
    }

    /// The events of those that its policies name.
    pub(crate) fn named_signals(&self) -> Vec<EventId> {
        let policies = self.rules.iter().filter_map(|it| it.watch()?.policy());
        let named = std::collections::BTreeSet::from_iter(policies.flat_map(|it| it.named()));
        named
            .into_iter()
            .map(|it| self.signals.all()[it].event)
            .collect()
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    pub fn read(&self, envelope: &Envelope, stamp: &Stamp) -> Result<Message, Malformed> {
        self.read_only(envelope, stamp, |_| true)
    }

    /// Whether a `block` or `halt` rule sees the message.
    pub fn guards(&self, message: &Message) -> bool {
        message
            .facts
            .iter()
            .any(|fact| self.guarded.contains(&fact.event))
    }

    /// Whether a rule that would end a report's subscription sees it.
    pub fn guards_report(&self, report: &Message) -> bool {
        let mut events = report.facts.iter().map(|fact| fact.event);
        events.any(|event| self.guarded_in_reports.contains(&event))
    }

    /// Whether the action names an operation that an event is for, and the Body has another.
    pub fn expects_another(&self, action: Action<'_>, envelope: &Envelope) -> bool {
        let word = action.last_word();
        match envelope.operation() == Some(word) {
            true => self.misses(envelope, word, &|element| element == word),
            false => self.misses(envelope, word, &|element| action.names(element)),
        }
    }

    /// Whether the Body has the name of an event's operation, in a namespace unknown to the spec.
    pub fn has_namesake(&self, envelope: &Envelope) -> bool {
        (envelope.operation()).is_some_and(|name| self.misses(envelope, name, &|it| it == name))
    }

    fn misses(&self, envelope: &Envelope, word: &str, is_meant: &dyn Fn(&str) -> bool) -> bool {
        let selectors = self.selectors.for_operation(word);
        let found = selectors.filter_map(|it| it.nodes.finds_operation(envelope, is_meant));
        found.max() == Some(false)
    }

    /// The commands that a violation of this rule calls for, in order.
    pub fn corrections(&self, rule: &str) -> &[Arc<Command>] {
        self.consequences.get(rule).map_or(&[], |it| &it.commands)
    }

    pub fn reply(&self, rule: &str) -> Option<&Reply> {
        self.consequences.get(rule)?.reply.as_ref()
    }

    /// Whether the message meets a `never_block` condition and says nothing else.
    pub fn never_blocks(&self, envelope: &Envelope, stamp: &Stamp) -> bool {
        if self.never_block.is_empty() {
            return false;
        }
        let is_named = |event| {
            self.never_block
                .iter()
                .any(|condition| condition.events().contains(&event))
        };
        let message = self.read_only(envelope, stamp, is_named);
        message.is_ok_and(|message| self.exempts(&message, envelope.body_elements()))
    }

    /// Whether what it reads can depend on a message's time, `seq` or `exchange`.
    pub fn reads_turn(&self) -> bool {
        !self.readers.is_empty() || self.schema.filters_by_turn()
    }

    /// As [`Self::never_blocks`], for a message that has been read.
    #[inline]
    pub fn exempts(&self, message: &Message, body_elements: usize) -> bool {
        let is_met = |condition: &Condition| {
            let named = message
                .facts
                .iter()
                .filter(|fact| condition.events().contains(&fact.event));
            named.count() == 1 && condition.holds(message) == Ok(true)
        };
        body_elements == 1 && self.never_block.iter().any(is_met)
    }

    fn read_only(
        &self,
        envelope: &Envelope,
        stamp: &Stamp,
        wanted: impl Fn(EventId) -> bool,
    ) -> Result<Message, Malformed> {
        let mut facts = Vec::new();
        for selector in self
            .selectors
            .for_envelope(envelope)
            .filter(|selector| wanted(selector.event))
        {
            selector.read(&self.schema, envelope, stamp, &mut facts)?;
        }
        for reader in self.readers.iter().filter(|reader| wanted(reader.event)) {
            facts.extend(reader.read(&self.schema, envelope, stamp)?);
        }
        for selector in &self.signal_selectors {
            let (signal, channel) = (
                &self.signals.all()[selector.signal],
                Channel::whole(selector.signal),
            );
            if !self.schema.find(&signal.name).is_some_and(&wanted) {
                continue;
            }
            for (text, patient) in selector.read(&self.signals, envelope)? {
                let (mut instant, count) = (Instant::default(), facts.len());
                instant.add(channel, signal.measure(channel, &text, None)?);
                instant.finish(
                    &self.signals,
                    patient.map(Arc::from).as_ref(),
                    &mut facts,
                    count,
                );
            }
        }
        Ok(Message {
            stamp: stamp.clone(),
            facts,
        })
    }
}

/// Whether a message tells of a device's state, so that withholding it would leave a display stale.
#[inline]
pub fn is_report(envelope: Option<&Envelope>, stamp: &Stamp) -> bool {
    let is_notification = stamp.subscription.is_some();
    stamp.kind == Kind::Request
        && (is_notification || envelope.is_some_and(Envelope::is_sdc_report))
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.rule_ids()).finish()
    }
}
