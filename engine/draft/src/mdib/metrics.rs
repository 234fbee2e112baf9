//! The events and rules of an MDIB's metrics.

use interlock_soap::escape;
use roxmltree::Node;

use super::{Mdib, SLACK_MILLIS, handle_of, is_a, limits_of_metric, millis};
use crate::draft::{BODY, Basis, Event, REQUESTS, Rule, soap_line};
use crate::limits::Limits;
use crate::quote::{if_decimal, xpath_literal};

impl Mdib<'_, '_> {
    pub(super) fn metric(&mut self, descriptor: Node<'_, '_>) {
        let (handle, Self { msg, pm, .. }) = (handle_of(descriptor), &self);
        let state = format!(
            "{msg}:MetricState[normalize-space(@DescriptorHandle) = {}]",
            xpath_literal(&handle)
        );
        let nodes = Some(format!("{BODY}/{msg}:*/{msg}:ReportPart/{state}"));
        let mut event = Event {
            name: handle.clone(),
            about: format!("A report of the metric {handle}."),
            nodes,
            ..Event::default()
        };
        let value = format!("{pm}:MetricValue/@Value");
        match is_a(descriptor, "NumericMetricDescriptor") {
            true => event.add_field("value", "decimal", Some(if_decimal(&value)), true),
            false => event.add_field("value", "string", Some(value), true),
        };
        let period = descriptor.attribute("DeterminationPeriod").and_then(millis);
        let period = period.filter(|_| descriptor.attribute("MetricAvailability") != Some("Intr"));
        if period.is_some() {
            event.add_field(
                "is_on",
                "bool",
                Some("not(@ActivationState) or @ActivationState = 'On'".into()),
                false,
            );
        }
        let report = format!(
            "<{msg}:EpisodicMetricReport><{msg}:ReportPart><{msg}:MetricState DescriptorHandle=\"{}\"/></{msg}:ReportPart></{msg}:EpisodicMetricReport>",
            escape(&handle)
        );
        let name = self.draft.add_event(event);
        let Some((period, limit)) = period.map(|it| (it, it + SLACK_MILLIS)) else {
            return;
        };
        self.draft.add_rule(Rule {
            id: format!("{name}_on_time"),
            basis: Basis::Timing,
            formula: format!("always ({name}(is_on) implies next[0, {limit}ms] {name})"),
            message: format!(
                "The metric {handle} has not been reported within its period of {period} ms"
            ),
            passing: vec![soap_line(0, &report), soap_line(limit, &report)],
            breaking: vec![soap_line(0, &report), format!("{{time: {}}}", limit + 1)],
            deadline: Some((name, limit)),
        });
    }

    /// SetMetricState can set a metric without its own operation.
    pub(super) fn proposal(&mut self, descriptor: Node<'_, '_>) {
        let (handle, msg, pm) = (handle_of(descriptor), self.msg.clone(), self.pm.clone());
        let is_numeric = is_a(descriptor, "NumericMetricDescriptor");
        let Some(limit) = limits_of_metric(Some(descriptor), is_numeric) else {
            return;
        };
        let nodes = format!(
            "{BODY}/*/{msg}:ProposedMetricState[normalize-space(@DescriptorHandle) = {}]",
            xpath_literal(&handle)
        );
        let (about, kind) = (
            format!("A state that a client proposes for {handle}."),
            if is_numeric { "decimal" } else { "string" },
        );
        let mut event = Event {
            name: format!("propose_{handle}"),
            about,
            nodes: Some(nodes),
            filter: Some(REQUESTS),
            fields: Vec::new(),
        };
        event.add_field(
            "value",
            kind,
            Some(format!("{pm}:MetricValue/@Value")),
            true,
        );
        let line = |text: &str| {
            let state = format!(
                "DescriptorHandle=\"{}\"><{pm}:MetricValue Value=\"{}\"/>",
                escape(&handle),
                escape(text)
            );
            soap_line(
                0,
                &format!(
                    "<{msg}:SetMetricState><{msg}:ProposedMetricState {state}</{msg}:ProposedMetricState></{msg}:SetMetricState>"
                ),
            )
        };
        let name = self.draft.add_event(event);
        self.limit(&name, &handle, &Limits(vec![limit]), kind, &line);
    }
}
