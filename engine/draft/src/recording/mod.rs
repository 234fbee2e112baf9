//! From a recording: the events and fields that it has, and the rules that it happens to keep.

mod habits;
mod proposals;

use std::collections::BTreeMap;
use std::io::BufRead;

use interlock_logic::{Kind, Stamp};
use interlock_spec::Spec;
use interlock_spec::trace::Trace;
use roxmltree::Node;
use serde::Deserialize;
use serde_json::Value;

use crate::draft::{BODY, Draft};
use crate::{DraftError, parse};
use habits::Habits;

const MAX_KINDS: usize = 200;
const MAX_DEPTH: usize = 12;
/// Requests whose answers have yet to come.
const MAX_OPEN: usize = 10_000;

/// A value in a message: its XPath if the message is SOAP, a name for it, and its text.
type Leaf = (Option<String>, String, String);

#[derive(Default, Deserialize)]
struct Content {
    soap: Option<String>,
    #[serde(default)]
    events: BTreeMap<String, Value>,
}

#[derive(Default)]
struct Survey {
    /// By their `match`, or by name for events that are not SOAP.
    kinds: BTreeMap<String, Habits>,
    /// By interceptor and exchange: the request's kind and its time.
    open: BTreeMap<(Option<String>, u64), (String, i64)>,
    end: i64,
}

impl Draft {
    /// `reader` is any spec, since a trace is read for one.
    pub fn add_recording(
        &mut self,
        name: &str,
        input: impl BufRead,
        reader: &Spec,
    ) -> Result<(), DraftError> {
        let (mut trace, mut survey, mut unread) =
            (Trace::new(reader, name, input)?, Survey::default(), 0_u64);
        while let Some(line) = trace.next_line()? {
            survey.end = line.time.micros();
            let message = line
                .message()
                .map(|it| it.map(|it| it.stamp.clone()).map_err(drop));
            unread += u64::from(matches!(message, Some(Err(()))));
            if let Some(Ok(stamp)) = message {
                survey.see(
                    self,
                    &serde_json::from_str(trace.text()).unwrap_or_default(),
                    &stamp,
                );
            }
        }
        if unread > 0 {
            self.note(&format!(
                "{unread} messages of {name} are malformed, and were left out."
            ));
        }
        proposals::add(self, survey.kinds, survey.end);
        Ok(())
    }
}

fn gather(
    draft: &mut Draft,
    node: Node<'_, '_>,
    (path, name): (&str, &str),
    depth: usize,
    leaves: &mut Vec<Leaf>,
) {
    let join = |parent: &str, sign: char, own: &str| {
        if parent.is_empty() {
            own.to_owned()
        } else {
            format!("{parent}{sign}{own}")
        }
    };
    for attribute in node.attributes() {
        let step = format!(
            "@{}",
            draft.qualified(attribute.namespace(), attribute.name())
        );
        leaves.push((
            Some(join(path, '/', &step)),
            join(name, '_', attribute.name()),
            attribute.value().trim().into(),
        ));
    }
    let text = node
        .text()
        .map(str::trim)
        .filter(|it| !it.is_empty() && node.first_element_child().is_none());
    let (own_path, own_name) = if path.is_empty() {
        (".", "value")
    } else {
        (path, name)
    };
    leaves.extend(text.map(|it| (Some(own_path.into()), own_name.into(), it.into())));
    for child in node
        .children()
        .filter(|it| it.is_element() && depth < MAX_DEPTH)
    {
        let step = draft.qualified(child.tag_name().namespace(), child.tag_name().name());
        gather(
            draft,
            child,
            (
                &join(path, '/', &step),
                &join(name, '_', child.tag_name().name()),
            ),
            depth + 1,
            leaves,
        );
    }
}

impl Survey {
    fn see(&mut self, draft: &mut Draft, content: &Content, stamp: &Stamp) {
        let tree = content.soap.as_deref().and_then(|it| parse(it).ok());
        let bodies = tree
            .iter()
            .flat_map(|it| crate::children(it.root_element(), "Body"));
        for element in bodies.filter_map(|it| it.first_element_child()) {
            let (name, mut leaves) = (element.tag_name().name(), Vec::new());
            let nodes = format!(
                "{BODY}/{}",
                draft.qualified(element.tag_name().namespace(), name)
            );
            gather(draft, element, ("", ""), 0, &mut leaves);
            self.count(draft, (Some(nodes), name), &leaves, stamp);
        }
        for (name, facts) in &content.events {
            let facts = facts
                .as_array()
                .map_or(std::slice::from_ref(facts), |it| &it[..]);
            let leaf = |(name, value): (&String, &Value)| {
                (
                    None,
                    name.clone(),
                    value
                        .as_str()
                        .map_or_else(|| value.to_string(), String::from),
                )
            };
            let leaves = Vec::from_iter(
                facts
                    .iter()
                    .filter_map(Value::as_object)
                    .flatten()
                    .filter(|it| !it.1.is_null())
                    .map(leaf),
            );
            self.count(draft, (None, name), &leaves, stamp);
        }
    }

    fn count(
        &mut self,
        draft: &mut Draft,
        (nodes, name): (Option<String>, &str),
        leaves: &[Leaf],
        stamp: &Stamp,
    ) {
        let (key, time) = (
            nodes.clone().unwrap_or_else(|| name.into()),
            stamp.time.micros(),
        );
        if self.kinds.len() >= MAX_KINDS && !self.kinds.contains_key(&key) {
            return draft.note(&format!(
                "Only the first {MAX_KINDS} kinds of message have an event."
            ));
        }
        self.kinds
            .entry(key.clone())
            .or_insert_with(|| Habits::new(name, nodes))
            .see(time, leaves);
        let Some(exchange) = stamp
            .exchange
            .map(|it| (stamp.location.as_deref().map(String::from), it))
        else {
            return;
        };
        if stamp.kind == Kind::Request {
            self.open.insert(exchange, (key, time));
            if self.open.len() > MAX_OPEN {
                self.open.pop_first();
            }
        } else if let Some((request, asked)) = self.open.remove(&exchange) {
            self.kinds
                .entry(request)
                .and_modify(|it| it.answered(key, time - asked));
        }
    }
}
