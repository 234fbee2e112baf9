//! From an IEEE 11073 SDC device's MDIB: its operations' limits and time-outs, and its metrics' periods.

mod metrics;

use interlock_soap::escape;
use roxmltree::{Document, Node};

use crate::children;
use crate::draft::{BODY, Basis, Draft, Event, REQUESTS, Rule, soap_line};
use crate::limits::{Limit, Limits, Range, number};
use crate::quote::xpath_literal;

const MESSAGE: &str = "http://standards.ieee.org/downloads/11073/11073-10207-2017/message";
const PARTICIPANT: &str = "http://standards.ieee.org/downloads/11073/11073-10207-2017/participant";
const INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
/// Added to each time that the device declares, for the network.
const SLACK_MILLIS: u64 = 500;

struct Mdib<'a, 'i> {
    draft: &'a mut Draft,
    tree: &'a Document<'i>,
    /// The prefixes of the two models.
    msg: String,
    pm: String,
    /// The event of a response that already has the operation's outcome.
    at_once: Option<String>,
}

fn is_a(node: Node<'_, '_>, kind: &str) -> bool {
    node.attribute((INSTANCE, "type"))
        .is_some_and(|it| it.trim().rsplit(':').next() == Some(kind))
}

/// Of an `xsd:duration` without years or months.
fn millis(text: &str) -> Option<u64> {
    let (mut seconds, mut is_time, mut rest) = (0.0, false, text.trim().strip_prefix('P')?);
    while let Some(end) = rest.find(char::is_alphabetic) {
        let unit = match (&rest[end..], is_time) {
            (tail, false) if tail.starts_with('T') && end == 0 => 0.0,
            (tail, false) if tail.starts_with('D') => 86_400.0,
            (tail, true) => {
                [('H', 3600.0), ('M', 60.0), ('S', 1.0)]
                    .into_iter()
                    .find(|it| tail.starts_with(it.0))?
                    .1
            }
            _ => return None,
        };
        seconds += if unit == 0.0 {
            0.0
        } else {
            unit * rest[..end].parse::<f64>().ok()?
        };
        (is_time, rest) = (is_time || unit == 0.0, &rest[end + 1..]);
    }
    (rest.is_empty() && seconds > 0.0 && seconds < 1e7).then(|| (seconds * 1000.0).ceil() as u64)
}

fn ranges<'a, 'i: 'a>(nodes: impl Iterator<Item = Node<'a, 'i>>) -> Option<Limit> {
    let range = |node: Node<'_, '_>| {
        let [lower, upper, step] =
            ["Lower", "Upper", "StepWidth"].map(|it| node.attribute(it).and_then(number));
        Range {
            step: step.filter(|it| *it > 0.into()),
            origin: lower.clone(),
            ..Range::between(lower, upper)
        }
    };
    let all = Vec::from_iter(nodes.map(range));
    (!all.is_empty() && all.iter().all(Range::is_limited)).then_some(Limit::Ranges(all))
}

fn texts<'a, 'i: 'a>(lists: impl Iterator<Item = Node<'a, 'i>>) -> Option<Limit> {
    let values = lists.flat_map(|it| children(it, "Value"));
    let all = Vec::from_iter(values.map(|it| it.text().unwrap_or_default().trim().to_owned()));
    (!all.is_empty()).then_some(Limit::Texts(all))
}

fn limits_of_metric(metric: Option<Node<'_, '_>>, is_numeric: bool) -> Option<Limit> {
    match is_numeric {
        true => ranges(children(metric?, "TechnicalRange")),
        false => texts(children(metric?, "AllowedValue")),
    }
}

/// False if the document is no MDIB.
pub(crate) fn add(draft: &mut Draft, tree: &Document<'_>) -> bool {
    let named = |name| {
        tree.descendants()
            .filter(move |it| it.has_tag_name((PARTICIPANT, name)) && it.has_attribute("Handle"))
    };
    if named("Mds").next().is_none() {
        return false;
    }
    let (msg, pm) = (
        draft.prefix(MESSAGE, "msg"),
        draft.prefix(PARTICIPANT, "pm"),
    );
    draft.note("The limits are those of the MDIB as it was read. Rules that follow a device as it changes them can use the events of `interlock:sdc/events`.");
    let mut mdib = Mdib {
        draft,
        tree,
        msg,
        pm,
        at_once: None,
    };
    named("Operation").for_each(|it| mdib.operation(it));
    let takes_states = named("Operation").any(|it| is_a(it, "SetMetricStateOperationDescriptor"));
    for metric in named("Metric").filter(|it| !is_a(*it, "RealTimeSampleArrayMetricDescriptor")) {
        mdib.metric(metric);
        if takes_states {
            mdib.proposal(metric);
        }
    }
    true
}

/// As `normalize-space` gives it.
fn handle_of(node: Node<'_, '_>) -> String {
    Vec::from_iter(
        node.attribute("Handle")
            .unwrap_or_default()
            .split_ascii_whitespace(),
    )
    .join(" ")
}

impl<'a, 'i> Mdib<'a, 'i> {
    fn find(&self, attribute: &str, handle: Option<&str>) -> Option<Node<'a, 'i>> {
        self.tree
            .descendants()
            .find(|it| handle.is_some() && it.attribute(attribute) == handle)
    }

    fn operation(&mut self, descriptor: Node<'_, '_>) {
        let (handle, msg) = (handle_of(descriptor), self.msg.clone());
        let target = self.find("Handle", descriptor.attribute("OperationTarget"));
        let state = self.find("DescriptorHandle", descriptor.attribute("Handle"));
        let of_state = |name| state.into_iter().flat_map(move |it| children(it, name));
        let (request, value, limits) = if is_a(descriptor, "SetValueOperationDescriptor") {
            (
                "SetValue",
                Some(("RequestedNumericValue", "decimal")),
                [
                    ranges(of_state("AllowedRange")),
                    limits_of_metric(target, true),
                    None,
                ],
            )
        } else if is_a(descriptor, "SetStringOperationDescriptor") {
            let length = descriptor
                .attribute("MaxLength")
                .and_then(|it| it.trim().parse().ok())
                .map(|it| Limit::Length(0, Some(it)));
            (
                "SetString",
                Some(("RequestedStringValue", "string")),
                [
                    texts(of_state("AllowedValues")),
                    limits_of_metric(target, false),
                    length,
                ],
            )
        } else {
            ("Activate", None, [None, None, None])
        };
        // Any request that names the handle counts, so one of another kind cannot slip past a limit.
        let nodes = format!(
            "{BODY}/*[{msg}:OperationHandleRef[normalize-space() = {}]]",
            xpath_literal(&handle)
        );
        let about = format!(
            "A call of the operation {handle}, which acts on {}.",
            descriptor.attribute("OperationTarget").unwrap_or("nothing")
        );
        let mut event = Event {
            name: handle.clone(),
            about,
            nodes: Some(nodes),
            filter: Some(REQUESTS),
            fields: Vec::new(),
        };
        let limits = Limits(limits.into_iter().flatten().collect());
        if let Some((element, kind)) = value {
            event.add_field("value", kind, Some(format!("{msg}:{element}")), false);
            if limits.has_length() {
                event.add_field(
                    "length",
                    "int",
                    Some(format!("string-length({msg}:{element})")),
                    false,
                );
            }
        }
        let name = self.draft.add_event(event);
        let call = |text: &str| {
            let value = value
                .map(|it| format!("<{msg}:{0}>{1}</{msg}:{0}>", it.0, escape(text)))
                .unwrap_or_default();
            soap_line(
                0,
                &format!(
                    "<{msg}:{request}><{msg}:OperationHandleRef>{}</{msg}:OperationHandleRef>{value}</{msg}:{request}>",
                    escape(&handle)
                ),
            )
        };
        let allowed = self.limit(
            &name,
            &handle,
            &limits,
            value.map_or("string", |it| it.1),
            &call,
        );
        if let Some(limit) = descriptor.attribute("MaxTimeToFinish").and_then(millis) {
            self.time_out(&name, &handle, limit, call(&allowed));
        }
        if descriptor.has_attribute("InvocationEffectiveTimeout") {
            self.draft.note(&format!(
                "The effect of {handle} times out in the device itself, so no rule is made of that."
            ));
        }
    }

    /// Gives a value that is allowed.
    fn limit(
        &mut self,
        event: &str,
        what: &str,
        limits: &Limits,
        kind: &str,
        line: &dyn Fn(&str) -> String,
    ) -> String {
        let Some((allowed, refused)) = limits.samples(kind) else {
            if !limits.0.is_empty() {
                self.draft.note(&format!(
                    "No value of {what} was found that is {}, so no rule is made of that.",
                    limits.words()
                ));
            }
            return "0".into();
        };
        self.draft.add_rule(Rule {
            id: format!("{event}_limits"),
            basis: Basis::Limit,
            formula: format!("always not {event}({})", limits.breach("value", "length")),
            message: format!("The value for {what} must be {}", limits.words()),
            passing: vec![line(&allowed)],
            breaking: vec![line(&refused)],
            deadline: None,
        });
        allowed
    }

    fn time_out(&mut self, event: &str, handle: &str, declared: u64, call: String) {
        let (msg, limit) = (self.msg.clone(), declared + SLACK_MILLIS);
        let is_final = format!(
            "{msg}:InvocationInfo[{msg}:InvocationState[not(normalize-space() = 'Wait' or normalize-space() = 'Start')]]"
        );
        let mut add = |name: String, about: String, nodes: String| {
            self.draft.add_event(Event {
                name,
                about,
                nodes: Some(nodes),
                ..Event::default()
            })
        };
        let at_once = self.at_once.get_or_insert_with(|| {
            add(
                "ended_at_once".into(),
                "A response that already has the operation's outcome.".into(),
                format!("{BODY}/{msg}:*/{is_final}"),
            )
        });
        let part = format!(
            "{msg}:OperationInvokedReport/{msg}:ReportPart[normalize-space(@OperationHandleRef) = {}]",
            xpath_literal(handle)
        );
        let ended = add(
            format!("{event}_ended"),
            format!("A report of the outcome of {handle}."),
            format!("{BODY}/{part}/{is_final}"),
        );
        let info = format!(
            "<{msg}:InvocationInfo><{msg}:InvocationState>Fin</{msg}:InvocationState></{msg}:InvocationInfo>"
        );
        let report = format!(
            "<{msg}:OperationInvokedReport><{msg}:ReportPart OperationHandleRef=\"{}\">{info}</{msg}:ReportPart></{msg}:OperationInvokedReport>",
            escape(handle)
        );
        let formula =
            format!("always ({event} implies eventually[0, {limit}ms] ({ended} or {at_once}))");
        self.draft.note(&format!("Timed rules allow {SLACK_MILLIS} ms more than the device declares. They see reports only while a client has subscribed to them."));
        self.draft.add_rule(Rule {
            id: format!("{event}_in_time"),
            basis: Basis::Timing,
            formula,
            message: format!("The operation {handle} has not ended within its {declared} ms"),
            passing: vec![call.clone(), soap_line(limit, &report)],
            breaking: vec![call, format!("{{time: {}}}", limit + 1)],
            deadline: Some((event.into(), limit)),
        });
    }
}
