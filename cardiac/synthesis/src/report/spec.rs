//! The proved ball as an ordinary spec, which a proxy enforces on a programmer's commands.

use std::collections::BTreeMap;
use std::fmt::Write;

use interlock_spec::yaml::quoted;

use super::ReportError;
use crate::expression::{Condition, Linear, Plain, Term};
use crate::judge::allows;
use crate::model::{Command, Field, Model};
use crate::number::{Fixed, ONE};
use crate::search::Synthesis;

const EVENT: &str = "program";
const ENVELOPE: &str = "http://www.w3.org/2003/05/soap-envelope";

impl Command {
    /// All of a spec but its rules.
    fn declaration(&self) -> String {
        let mut spec = String::from("version: 1\n");
        let namespaces = self
            .namespaces
            .iter()
            .map(|it| format!("{}: {}", quoted(it.0), quoted(it.1)));
        let _ = writeln!(
            spec,
            "namespaces: {{{}}}",
            Vec::from_iter(namespaces).join(", ")
        );
        let _ = writeln!(
            spec,
            "\nevents:\n  {EVENT}:\n    match: {}\n    fields:",
            quoted(&self.nodes)
        );
        for Field { name, xpath, value } in &self.fields {
            let optional = if value.is_some() {
                ", optional: true"
            } else {
                ""
            };
            let _ = writeln!(
                spec,
                "      {name}: {{type: decimal, xpath: {}{optional}}}",
                quoted(xpath)
            );
        }
        spec
    }
}

impl Model {
    /// A spec with the same event and fields as the ball's. What is wrong with it needs no search.
    pub fn draft_spec(&self) -> Result<String, ReportError> {
        self.can_be_enforced()?;
        let usual = self.usual_command();
        let command = self.command.as_ref().unwrap_or(&usual);
        let rule = |it: &Field| {
            format!(
                "  - id: {0}-proved\n    formula: always not {EVENT}({0} < 0)\n",
                it.name
            )
        };
        Ok(
            command.declaration()
                + "rules:\n"
                + &String::from_iter(command.fields.iter().map(rule)),
        )
    }

    fn can_be_enforced(&self) -> Result<(), ReportError> {
        let has_field = |name: &str| {
            self.command
                .as_ref()
                .is_none_or(|it| it.fields.iter().any(|it| it.name == name))
        };
        match self.grid.axes.iter().find(|it| !has_field(&it.name)) {
            Some(axis) => Err(ReportError::NoField(axis.name.clone())),
            None if self.grid.axes.is_empty() => Err(ReportError::NoParameters),
            None => Ok(()),
        }
    }

    /// Any element of the Body that has an element with a parameter's name.
    fn usual_command(&self) -> Command {
        let field = |(name, value): (&String, Option<Fixed>)| Field {
            name: name.clone(),
            xpath: format!("*[local-name() = '{name}']"),
            value,
        };
        let parameters = self.grid.axes.iter().map(|it| (&it.name, None));
        let fields = Vec::from_iter(
            parameters
                .chain(self.fixed.iter().map(|it| (it.0, Some(*it.1))))
                .map(field),
        );
        let any = Vec::from_iter(fields.iter().map(|it| &*it.xpath)).join(" or ");
        Command {
            namespaces: BTreeMap::from([("s".into(), ENVELOPE.into())]),
            nodes: format!("/s:Envelope/s:Body/*[{any}]"),
            fields,
        }
    }

    /// In the language of rules.
    fn spelt(&self, condition: &Condition) -> Option<String> {
        match condition {
            Condition::NotNegative(sum) => {
                Some(format!("{} >= {}", self.side(sum, 1)?, self.side(sum, -1)?))
            }
            Condition::Not(part) => Some(format!("not ({})", self.spelt(part)?)),
            Condition::All(parts) if parts.is_empty() => Some("true".into()),
            Condition::All(parts) => Some(
                parts
                    .iter()
                    .map(|it| self.spelt(it))
                    .collect::<Option<Vec<_>>>()?
                    .join(" and "),
            ),
            Condition::Fired(_) | Condition::At { .. } => None,
        }
    }

    /// The terms that have this sign, without it.
    fn side(&self, sum: &Linear, sign: i64) -> Option<String> {
        let whole = |it: &Linear| Some(format!("{} - ({})", self.side(it, 1)?, self.side(it, -1)?));
        let slots = sum
            .slots
            .iter()
            .map(|it| (it.0, Some(self.network.slots[it.1].clone())));
        let others = sum.others.iter().map(|(factor, term)| match term {
            Term::Max(parts) => (
                *factor,
                whole(&parts[0])
                    .zip(whole(&parts[1]))
                    .map(|it| format!("max({}, {})", it.0, it.1)),
            ),
            Term::Curve(..) => (*factor, None),
        });
        let scaled = slots
            .chain(others)
            .filter(|it| it.0 * sign > 0)
            .map(|(factor, text)| match factor * sign {
                1 => text,
                factor => Some(format!("{factor} * {}", text?)),
            });
        let mut terms: Vec<String> = scaled.collect::<Option<_>>()?;
        if sum.constant * sign > 0 || terms.is_empty() {
            terms.push(Fixed((sum.constant * sign).max(0)).to_string());
        }
        Some(terms.join(" + "))
    }
}

/// One rule. Together they let nothing pass that was not proved.
struct Demand {
    id: String,
    /// Of a command that is blocked.
    condition: String,
    message: String,
    /// Values that break it, in place of the centre's.
    breach: Vec<(String, Fixed)>,
}

impl Synthesis<'_> {
    pub fn to_spec(&self) -> Result<String, ReportError> {
        let model = self.model;
        model.can_be_enforced()?;
        let radius = self.radius().ok_or(ReportError::NoBall)?;
        if !self.is_complete {
            return Err(ReportError::NotProved);
        }
        let usual = model.usual_command();
        let command = model.command.as_ref().unwrap_or(&usual);
        let mut spec = format!(
            "# The ball of radius {radius} around {}, in the model {}.\n",
            self.setting,
            quoted(&model.name)
        );
        model
            .changes
            .set
            .iter()
            .for_each(|it| spec += &format!("# With {}.\n", quoted(it)));
        let _ = writeln!(
            spec,
            "# Proved on paths of up to {} states: {}",
            self.path_length(),
            model.property()
        );
        if let Some((setting, date)) = &self.cut_short {
            let _ = writeln!(
                spec,
                "# The path is shorter than that window. With {setting} it ends at time {date}."
            );
        }
        spec += &command.declaration();
        let demands = self.demands(command)?;
        spec += "\nrules:\n";
        for Demand {
            id,
            condition,
            message,
            ..
        } in &demands
        {
            let _ = writeln!(
                spec,
                "  - id: {id}\n    formula: always not {EVENT}({condition})\n    priority: high\n    message: {message}"
            );
        }
        let _ = write!(
            spec,
            "\ntests:\n  - name: the centre passes\n    trace: [{}]\n    expect: []\n",
            self.test_line(&[])
        );
        for Demand { id, breach, .. } in demands.iter().filter(|it| !it.breach.is_empty()) {
            let also = demands
                .iter()
                .filter(|it| it.id == *id || (it.id == "constraints" && !self.allows(breach)));
            let expected =
                Vec::from_iter(also.map(|it| format!("{{rule: {}, line: 1}}", it.id))).join(", ");
            let _ = writeln!(
                spec,
                "  - name: a command that breaks {id}\n    trace: [{}]\n    expect: [{expected}]",
                self.test_line(breach)
            );
        }
        Ok(spec)
    }

    fn demands(&self, command: &Command) -> Result<Vec<Demand>, ReportError> {
        let mut demands = Vec::new();
        for ((name, [least, most]), axis) in self.ranges().into_iter().zip(&self.model.grid.axes) {
            let (step, offset) = (axis.step, Fixed(least.0.rem_euclid(axis.step.0)));
            demands.push(Demand {
                id: format!("{name}-proved"),
                condition: format!(
                    "{name} < {least} or {name} > {most} or {name} mod {step} != {offset}"
                ),
                message: format!(
                    "{name} is proved safe from {least} to {most}, in steps of {step}"
                ),
                breach: vec![(name.into(), Fixed(most.0 + step.0))],
            });
        }
        for (name, value) in command
            .fields
            .iter()
            .filter_map(|it| Some((&it.name, it.value?)))
        {
            demands.push(Demand {
                id: format!("{name}-proved"),
                condition: format!("{name} != {value}"),
                message: format!("The proof holds only while {name} is {value}"),
                breach: vec![(name.clone(), Fixed(value.0 + ONE))],
            });
        }
        let constraints = self
            .model
            .spelt(&self.constraints())
            .ok_or(ReportError::CurvedConstraint)?;
        demands.extend((constraints != "true").then(|| Demand {
            id: "constraints".into(),
            condition: format!("not ({constraints})"),
            message:
                "The model's constraints exclude this setting, so nothing is proved of it".into(),
            breach: self.excluded_corner().unwrap_or_default(),
        }));
        Ok(demands)
    }

    fn excluded_corner(&self) -> Option<Vec<(String, Fixed)>> {
        let ranges = self.ranges();
        let corner = |bits: usize| {
            let each = ranges.iter().enumerate();
            Vec::from_iter(each.map(|(axis, it)| (it.0.to_owned(), it.1[(bits >> axis) & 1])))
        };
        (0..1 << ranges.len())
            .map(corner)
            .find(|it| !self.allows(it))
    }

    /// The centre's parameters, with some replaced or added.
    fn changed<'a>(&'a self, changes: &'a [(String, Fixed)]) -> Vec<(&'a str, Fixed)> {
        let mut values = Vec::from_iter(self.setting.iter());
        for (name, value) in changes {
            match values.iter_mut().find(|it| it.0 == name) {
                Some(known) => known.1 = *value,
                None => values.push((name, *value)),
            }
        }
        values
    }

    /// Without those that hold throughout the ball.
    fn constraints(&self) -> Condition {
        let ball = self.region().unwrap_or_else(|| self.model.grid.whole());
        self.model
            .constraints
            .simplified(&self.model.grid.bounds(&ball))
    }

    fn allows(&self, changes: &[(String, Fixed)]) -> bool {
        let values = Vec::from_iter(self.changed(changes).iter().map(|it| it.1.0));
        allows(&self.constraints(), &values, &mut Plain)
    }

    fn test_line(&self, changes: &[(String, Fixed)]) -> String {
        let values = Vec::from_iter(
            self.changed(changes)
                .iter()
                .map(|it| format!("{}: {}", it.0, it.1)),
        );
        format!("{{time: 0, {EVENT}: {{{}}}}}", values.join(", "))
    }
}
