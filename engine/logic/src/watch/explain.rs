//! Says what has broken an automaton, and which messages have led there.

use super::{Run, Watch, reading};
use crate::explain::Explanation;
use crate::{Compared, Fact, MessageId, Time, Value};

impl Watch {
    /// `run` is as it was before the action.
    #[cold]
    pub(super) fn breach(
        &self,
        run: &Run,
        (action, fact): (usize, &Fact),
        message: MessageId,
        now: Time,
    ) -> Explanation {
        let (judge, nanos) = (&self.judge, now.nanos());
        let clocks = judge.readings(&run.state, nanos);
        let mut explanation = run.explanation(&clocks);
        explanation.because.push(message);
        explanation.because.dedup();
        let name = &judge.automaton().actions()[action];
        let edge = judge
            .enabled(&run.state, action, nanos)
            .map(|it| judge.spelt(it));
        let Some(policy) = self.policy() else {
            explanation.sentence = match &edge {
                Some(edge) => format!(
                    "`{name}` takes `{edge}`{}, after which nothing can satisfy the automaton",
                    when(&clocks)
                ),
                None => "Nothing can satisfy the automaton".to_owned(),
            };
            explanation.failed = edge.unwrap_or_default();
            return explanation;
        };
        let elapsed = clocks.first().map(|it| it.1.as_str());
        explanation.sentence = policy.breach(run.state.location(), action, elapsed);
        explanation.failed = policy.broken_line(run.state.location(), action);
        let signal = name.rsplit_once('-').map_or(&**name, |it| it.0);
        let terms = [
            (reading::VALUE, signal.to_owned()),
            (reading::DIASTOLIC, format!("{signal}.diastolic")),
        ];
        for (field, term) in terms {
            let value = fact.values.get(field).cloned().flatten();
            explanation
                .compared
                .extend(value.is_some().then_some(Compared { term, value }));
        }
        explanation
    }

    /// `None` until the run's deadline has passed.
    pub(crate) fn miss(&self, run: &Run, now: Time) -> Option<Explanation> {
        let (_, at) = run.deadline.filter(|it| it.0 < now)?;
        let (clocks, location) = (
            self.judge.readings(&run.state, at.nanos()),
            self.judge.location_name(&run.state),
        );
        Some(Explanation {
            sentence: format!("The time ran out in location `{location}`{}", when(&clocks)),
            failed: location.to_owned(),
            at: Some(at),
            ..run.explanation(&clocks)
        })
    }
}

impl Run {
    fn explanation(&self, clocks: &[(&str, String)]) -> Explanation {
        let mut because = [self.path.messages(), self.reset_by.messages()].concat();
        because.dedup();
        let compared = clocks.iter().map(|(name, value)| Compared {
            term: (*name).to_owned(),
            value: Some(Value::from(value.as_str())),
        });
        Explanation {
            compared: compared.collect(),
            because,
            ..Explanation::default()
        }
    }
}

fn when(clocks: &[(&str, String)]) -> String {
    let each = Vec::from_iter(
        clocks
            .iter()
            .map(|(name, value)| format!("{name} is {value}")),
    );
    match each.is_empty() {
        true => String::new(),
        false => format!(" when {}", each.join(" and ")),
    }
}
