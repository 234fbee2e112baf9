//! Compiles the `signals` of a spec, which it has as soon as it has a policy.

use interlock_soap::{Namespaces, XPath};

use super::Compiler;
use crate::file::Text;
use crate::identity::Wording;
use crate::part::{Form, Part};
use crate::signal::SignalSelector;
use crate::{Diagnostic, Diagnostics, Signals, SignalsFile, Source, yaml};

pub(super) const A_SIGNAL: &str = "a vital sign";

impl<'a> Compiler<'a> {
    pub(super) fn declare_signals(&mut self, parts: &'a [Part], namespaces: &[Namespaces]) {
        let has_signals = |it: &&Part| {
            matches!(it.form, Form::Policy)
                || it.file.signals.is_some()
                || it.file.rules.iter().any(|it| it.policy.is_some())
        };
        let Some(first) = parts.iter().find(has_signals) else {
            return;
        };
        let file_of = |it: &'a Part| Some((&it.source, it.file.signals.as_ref()?));
        let signals = Signals::read(
            parts.iter().filter_map(file_of),
            &mut self.spec.schema,
            &mut self.mistakes,
        );
        for (file, namespaces) in parts
            .iter()
            .zip(namespaces)
            .filter_map(|it| Some((file_of(it.0)?, it.1)))
        {
            let own = signal_selectors(file, &signals, namespaces, &mut self.mistakes);
            (self.spec.signal_selectors)
                .retain(|old| own.iter().all(|new| new.signal != old.signal));
            self.spec.signal_selectors.extend(own);
        }
        self.source = &first.source;
        for signal in signals.all() {
            self.claim(A_SIGNAL, &signal.name, 0..0);
            let event = self.spec.schema.find(&signal.name);
            self.wordings
                .extend(event.map(|it| (it, Wording::verbatim(&signal.name))));
        }
        self.spec.signals = signals;
    }
}

pub(crate) fn signal_selectors(
    (source, file): (&Source, &SignalsFile),
    signals: &Signals,
    namespaces: &Namespaces,
    mistakes: &mut Diagnostics,
) -> Vec<SignalSelector> {
    let refuse = |at: &Text, message: &str, hint: &str| {
        Diagnostic::new(message).at(yaml::span(at)).hint(hint)
    };
    let compile = |text: &Text| {
        let xpath = XPath::compile(&text.value, namespaces);
        xpath.map_err(|it| {
            refuse(
                text,
                &it.message,
                it.hint.as_deref().unwrap_or("this is XPath 1.0"),
            )
        })
    };
    let entries = file
        .0
        .0
        .iter()
        .filter_map(|(name, it)| Some((signals.position(&name.value)?, it.from.as_ref()?)));
    let selectors = entries.map(|(signal, from)| {
        let nodes = compile(&from.nodes)?;
        if !nodes.selects_nodes() {
            return Err(refuse(
                &from.nodes,
                "`match` must select nodes",
                "put the test in a predicate",
            ));
        } else if let Some(it) = from
            .diastolic
            .as_ref()
            .filter(|_| !signals.all()[signal].is_paired())
        {
            return Err(refuse(
                it,
                "this signal has no diastolic band",
                "remove this, or give it one",
            ));
        }
        let given = [
            ("value", Some(&from.value)),
            ("diastolic", from.diastolic.as_ref()),
            ("patient", from.patient.as_ref()),
        ];
        let (names, texts): (Vec<_>, Vec<_>) = given
            .into_iter()
            .filter_map(|it| Some((it.0, it.1?)))
            .unzip();
        let fields = texts.into_iter().map(compile).collect::<Result<_, _>>()?;
        Ok(SignalSelector {
            signal,
            nodes,
            fields,
            names,
        })
    });
    selectors
        .filter_map(|it| it.map_err(|it| mistakes.push(source, it)).ok())
        .collect()
}
