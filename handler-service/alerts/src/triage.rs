//! What each kind of entry means for the staff.

use interlock_handler_service::{
    Cause, Contact, Entry, EntryKind, SiteState, SiteStatus, VITALS_SERVICE,
};
use interlock_logic::{Action, Priority, Value, inert};

use crate::{Incident, cut};

const LONGEST_TEXT: usize = 1000;
const LONGEST_LIST: usize = 32;

/// What the handler knows besides entries.
#[derive(Clone, Copy, Default)]
pub(crate) struct Survey<'a> {
    /// `None` until the parts have been asked.
    pub(crate) status: Option<&'a SiteStatus>,
    /// `None` for a channel that has not been tried yet, and else whether it works.
    pub(crate) channels: &'a [(String, Option<bool>)],
    pub(crate) is_store_failing: bool,
}

pub(crate) fn is_incident(entry: &Entry) -> bool {
    matches!(
        entry.kind,
        EntryKind::Violation | EntryKind::Refusal | EntryKind::Fault
    ) || entry.cause == Cause::OverrideBegan
}

/// For the channels that keep a record.
pub(crate) fn is_audited(entry: &Entry) -> bool {
    match entry.cause {
        // That of a first start is no change.
        Cause::SpecLoaded => entry.by.is_some(),
        Cause::Recovered => false,
        _ => matches!(entry.kind, EntryKind::Reset | EntryKind::Change),
    }
}

/// A deadline has no message, and belongs where the one before it has passed.
pub(crate) fn part_of(entry: &Entry) -> &str {
    let witness = || {
        entry
            .because
            .iter()
            .rev()
            .find_map(|it| it.location.as_deref())
    };
    (entry.location.as_deref().or_else(witness)).unwrap_or(&entry.service)
}

pub(crate) fn is_repeat(entry: &Entry, of: &Incident) -> bool {
    let breaks_a_rule = |cause| matches!(cause, Cause::Message | Cause::Deadline | Cause::Halted);
    (entry.cause == of.cause || (breaks_a_rule(entry.cause) && breaks_a_rule(of.cause)))
        && entry.rule == of.rule
        && *entry.service == *of.service
        && entry.shadow == of.shadow
        && part_of(entry) == of.part
}

pub(crate) fn priority_of(entry: &Entry) -> Priority {
    entry.priority.unwrap_or(match entry.cause {
        // The rules cannot protect, or commands cannot pass.
        Cause::MonitorUnavailable
        | Cause::PartUnreachable
        | Cause::OutcomeUnknown
        | Cause::HistoryLost
        | Cause::JournalFailed
        | Cause::ResetFailed => Priority::High,
        Cause::Stale | Cause::Suspended | Cause::SpecRejected | Cause::Test => Priority::Low,
        _ => Priority::Medium,
    })
}

/// What Interlock did at once.
pub(crate) fn consequence(entry: &Entry) -> Option<&'static str> {
    let halts = entry.action == Some(Action::Halt);
    Some(match (entry.kind, entry.cause, entry.blocked) {
        (EntryKind::Violation, ..) if *entry.service == *VITALS_SERVICE => {
            "The readings were stored, and reported"
        }
        (EntryKind::Violation, ..) if entry.shadow => "Nothing was blocked, in shadow mode",
        (EntryKind::Violation, ..) if entry.overridden => "An override kept the rule from acting",
        (_, Cause::Halted, true) => "The halted rule blocked further messages",
        (_, Cause::Message, true) if halts => "The message was blocked, and the rule halted",
        (_, Cause::Deadline, _) if halts => "The deadline passed, and the rule halted",
        (_, Cause::Deadline, _) => "The deadline passed, and was reported",
        (.., true) => "The message was blocked",
        (EntryKind::Violation, ..) => "The message was delivered, and reported",
        _ => return None,
    })
}

/// It is resolved when its cause has ended, whether or not anyone has seen it.
pub(crate) fn mends_itself(incident: &Incident) -> bool {
    incident.kind == EntryKind::Change
        || matches!(
            incident.cause,
            Cause::Stale
                | Cause::Suspended
                | Cause::MonitorUnavailable
                | Cause::PartUnreachable
                | Cause::UpstreamFailed
                | Cause::Overloaded
                | Cause::JournalFailed
                | Cause::ChannelFailed
                | Cause::StoreFailed
        )
}

/// Resetting a room's devices does nothing for a patient's vital signs.
pub(crate) fn is_ended_by_reset(incident: &Incident) -> bool {
    (incident.kind == EntryKind::Violation && incident.service != VITALS_SERVICE)
        || matches!(
            incident.cause,
            Cause::Stale
                | Cause::Suspended
                | Cause::HistoryLost
                | Cause::OutcomeUnknown
                | Cause::ResetFailed
                | Cause::CorrectionFailed
        )
}

/// A trial and a person's own order call for nobody else.
pub(crate) fn can_escalate(incident: &Incident) -> bool {
    !incident.shadow && incident.kind != EntryKind::Change
}

/// Whether its cause lasts. `None` if nothing tells.
pub(crate) fn is_ongoing(incident: &Incident, survey: Survey<'_>) -> Option<bool> {
    let Incident {
        service,
        rule,
        part,
        ..
    } = incident;
    match incident.cause {
        Cause::StoreFailed => return Some(survey.is_store_failing),
        Cause::ChannelFailed => {
            let channel = survey.channels.iter().find(|it| it.0 == *part);
            return channel.map_or(Some(false), |it| it.1.map(|works| !works));
        }
        _ => {}
    }
    let status = survey.status?;
    let is_down = |to_monitor: bool| {
        let mut own = status.links.iter().filter(|it| it.interceptor == *service);
        own.any(|it| it.monitor.is_some() == to_monitor && it.contact == Contact::Down)
    };
    Some(match incident.cause {
        Cause::PartUnreachable => status.unreachable.contains(part),
        _ if status.unreachable.contains(service) => return None,
        Cause::Message | Cause::Deadline | Cause::Halted | Cause::Undecided => {
            let mut halted = status.halted.iter();
            halted.any(|it| it.service == *service && Some(&it.rule) == rule.as_ref())
        }
        Cause::HistoryLost | Cause::OutcomeUnknown => !status.halted.is_empty(),
        Cause::ResetFailed | Cause::Suspended => {
            status.state == SiteState::ResetFailed || !status.suspended.is_empty()
        }
        Cause::MonitorUnavailable => is_down(true),
        Cause::UpstreamFailed => is_down(false),
        Cause::JournalFailed => status.journal_failing.contains(service),
        Cause::OverrideBegan => {
            (status.overrides.iter()).any(|it| it.service == *service && it.rule == *rule)
        }
        _ => false,
    })
}

/// A binding can hold most of a message. The log has it whole.
pub(crate) fn clipped(entry: &Entry) -> Entry {
    let clip = |text: &mut String| {
        if text.len() > LONGEST_TEXT {
            *text = cut(text, LONGEST_TEXT);
        }
        *text = inert(text);
    };
    let mut entry = entry.clone();
    clip(&mut entry.message);
    entry
        .explanation
        .iter_mut()
        .chain(&mut entry.by)
        .for_each(clip);
    entry.compared.truncate(LONGEST_LIST);
    let older = entry.because.len().saturating_sub(LONGEST_LIST);
    entry.because.drain(..older);
    entry.because_forgotten += older;
    let compared = entry.compared.iter_mut().flat_map(|it| &mut it.value);
    for value in entry.bindings.values_mut().chain(compared) {
        if let Value::Text(text) = value
            && text.len() > LONGEST_TEXT
        {
            *text = cut(text, LONGEST_TEXT).into();
        }
    }
    entry
}
