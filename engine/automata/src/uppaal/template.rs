//! One process: its locations and edges.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use roxmltree::Node;

use super::declaration::{Meaning, Scope};
use super::expression::{Condition, condition, constant};
use super::tokens::Tokens;
use super::{child, children, content, opening, unsupported};
use crate::automaton::{Automaton, Edge, Location, nanoseconds};
use crate::error::{Flaw, Mistake};
use crate::zone::Zone;

struct Reader<'a> {
    scope: Scope<'a>,
    /// With no other process to hear it, `a!` is as good as `a?`.
    is_alone: bool,
    ids: HashMap<String, usize>,
    automaton: Automaton,
}

/// Also gives the scope's numbers for the clocks that it uses.
pub(super) fn read(
    template: Node<'_, '_>,
    name: &str,
    arguments: &[Meaning],
    mut scope: Scope<'_>,
    is_alone: bool,
) -> Result<(Automaton, BTreeSet<usize>), Mistake> {
    if let Some(parameters) = child(template, "parameter") {
        scope.bind(&mut Tokens::of(parameters)?, arguments)?;
    }
    if let Some(declarations) = child(template, "declaration") {
        scope.declare(&mut Tokens::of(declarations)?)?;
    }
    if let Some(node) = child(template, "branchpoint") {
        return Err(unsupported("probabilistic branches", &opening(node)));
    }
    let automaton = Automaton {
        name: name.to_owned(),
        clocks: scope.clocks.clone(),
        actions: Vec::new(),
        locations: Vec::new(),
        initial: 0,
        edges: Vec::new(),
        dead_edges: Vec::new(),
        unit: scope.settings.unit,
    };
    let mut reader = Reader {
        scope,
        is_alone,
        ids: HashMap::new(),
        automaton,
    };
    children(template, "location").try_for_each(|it| reader.location(it))?;
    reader.automaton.initial = reader.reference(template, "init")?;
    children(template, "transition").try_for_each(|it| reader.transition(it))?;

    let mut automaton = reader.automaton;
    if automaton.actions.is_empty() {
        let flaw = Flaw::invalid("this automaton has no action, so it would see nothing");
        return Err(flaw.at(
            &opening(template),
            "give an edge a synchronisation, such as `a?`",
        ));
    }
    let accepting = Automaton::accepting_by_name(&Vec::from_iter(automaton.location_names()));
    (automaton.locations.iter_mut().zip(accepting)).for_each(|it| it.0.is_accepting = it.1);
    let used = drop_unused_clocks(&mut automaton);
    Ok((automaton, used))
}

impl Reader<'_> {
    fn location(&mut self, node: Node<'_, '_>) -> Result<(), Mistake> {
        for kind in ["committed", "urgent"] {
            if let Some(mark) = child(node, kind) {
                return Err(unsupported(&format!("{kind} locations"), &opening(mark)));
            }
        }
        let id = node.attribute("id").unwrap_or_default();
        if self
            .ids
            .insert(id.to_owned(), self.automaton.locations.len())
            .is_some()
        {
            return Err(
                Flaw::invalid("two locations have this id").at(&opening(node), "give each its own")
            );
        }
        let name = child(node, "name").map(content).unwrap_or_default();
        let name = Some(name.trim()).filter(|it| !it.is_empty()).unwrap_or(id);
        let coordinate = |name| node.attribute(name)?.parse::<i32>().ok().map(i64::from);
        let mut location = Location::new(name.replace(char::is_control, " "), true);
        location.position = coordinate("x").zip(coordinate("y"));
        for (kind, label) in labels(node) {
            match kind {
                "invariant" => match &condition(&mut Tokens::of(label)?, &self.scope)?[..] {
                    [only] if only.iter().all(|it| it.clock > 0 || it.bound.allows(0)) => {
                        location.invariant.extend(only)
                    }
                    _ => {
                        return Err(unsupported(
                            "invariants other than upper bounds on clocks",
                            &label.range(),
                        ));
                    }
                },
                other => {
                    return Err(unsupported(
                        &format!("labels of kind `{other}`"),
                        &label.range(),
                    ));
                }
            }
        }
        self.automaton.locations.push(location);
        Ok(())
    }

    fn reference(&self, parent: Node<'_, '_>, name: &'static str) -> Result<usize, Mistake> {
        let missing = || {
            Flaw::invalid(format!("this has no `{name}`"))
                .at(&opening(parent), "it must name a location")
        };
        let node = child(parent, name).ok_or_else(missing)?;
        let id = node.attribute("ref").unwrap_or_default();
        let unknown =
            || Flaw::unknown("location with the id", id).at(&node.range(), "check the `ref`");
        self.ids.get(id).copied().ok_or_else(unknown)
    }

    fn transition(&mut self, node: Node<'_, '_>) -> Result<(), Mistake> {
        let (source, target) = (
            self.reference(node, "source")?,
            self.reference(node, "target")?,
        );
        let (mut guards, mut action, mut resets): (Option<Condition>, _, _) =
            (None, None, BTreeMap::new());
        for (kind, label) in labels(node) {
            let tokens = &mut Tokens::of(label)?;
            match kind {
                _ if tokens.is_empty() => {}
                "guard" if guards.is_none() => guards = Some(condition(tokens, &self.scope)?),
                "synchronisation" if action.is_none() => action = Some(self.action(tokens)?),
                "assignment" => self.resets(tokens, &mut resets)?,
                "guard" | "synchronisation" => {
                    return Err(unsupported(
                        &format!("edges with two {kind}s"),
                        &label.range(),
                    ));
                }
                other => {
                    return Err(unsupported(
                        &format!("labels of kind `{other}`"),
                        &label.range(),
                    ));
                }
            }
        }
        let action = action.ok_or_else(|| unsupported("edges with no action", &opening(node)))?;
        let guards = guards.unwrap_or_else(|| vec![Vec::new()]);
        let everything = Zone::all(self.automaton.clocks.len());
        if guards
            .iter()
            .all(|it| everything.clone().within(it).is_none())
        {
            self.automaton.dead_edges.push(opening(node));
        }
        for guard in guards {
            let (resets, span) = (Vec::from_iter(resets.clone()), opening(node));
            self.automaton.edges.push(Edge {
                source,
                target,
                action,
                guard,
                resets,
                span,
            });
        }
        Ok(())
    }

    fn action(&mut self, tokens: &mut Tokens) -> Result<usize, Mistake> {
        let (_, Meaning::Channel(name)) = self.scope.take(tokens, "channel")? else {
            return Err(
                Flaw::invalid("this is not a channel").at(&tokens.span, "declare it with `chan`")
            );
        };
        if !tokens.accept("!") {
            tokens.expect("?")?;
        } else if !self.is_alone {
            return Err(unsupported(
                "processes that send to each other",
                &tokens.span,
            ));
        }
        tokens.expect("")?;
        let actions = &mut self.automaton.actions;
        Ok(actions.iter().position(|it| it == name).unwrap_or_else(|| {
            actions.push(name.clone());
            actions.len() - 1
        }))
    }

    fn resets(
        &self,
        tokens: &mut Tokens,
        resets: &mut BTreeMap<usize, i64>,
    ) -> Result<(), Mistake> {
        while !tokens.is_empty() {
            let (_, &Meaning::Clock(clock)) = self.scope.take(tokens, "clock")? else {
                return Err(unsupported(
                    "assignments to anything but clocks",
                    &tokens.span,
                ));
            };
            if !tokens.accept(":=") && !tokens.accept("=") {
                return Err(unsupported(
                    "changes to a clock other than setting it",
                    &tokens.span,
                ));
            }
            let value = constant(tokens, &self.scope)?;
            if value < 0 {
                return Err(Flaw::invalid("a clock cannot be negative")
                    .at(&tokens.span, "set it to 0 or more"));
            }
            resets.insert(
                clock,
                nanoseconds(value, self.automaton.unit, &tokens.span)?,
            );
            if !tokens.accept(",") && !tokens.accept(";") {
                tokens.expect("")?;
            }
        }
        Ok(())
    }
}

/// With their kinds, but for those that are empty or only notes.
fn labels<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = (&'a str, Node<'a, 'b>)> {
    let all = children(node, "label").map(|it| (it.attribute("kind").unwrap_or_default(), it));
    all.filter(|(kind, label)| {
        *kind != "comments" && !kind.starts_with("testcode") && !content(*label).trim().is_empty()
    })
}

fn drop_unused_clocks(automaton: &mut Automaton) -> BTreeSet<usize> {
    let Automaton {
        locations,
        edges,
        clocks,
        ..
    } = automaton;
    let mut mentions: Vec<&mut usize> = Vec::new();
    let mut constraints = Vec::from_iter(locations.iter_mut().flat_map(|it| &mut it.invariant));
    for edge in edges {
        constraints.extend(&mut edge.guard);
        mentions.extend(edge.resets.iter_mut().map(|it| &mut it.0));
    }
    mentions.extend(
        constraints
            .into_iter()
            .flat_map(|it| [&mut it.clock, &mut it.other]),
    );
    let used = BTreeSet::from_iter(mentions.iter().map(|it| **it).filter(|it| *it > 0));
    let order = Vec::from_iter(&used);
    for mention in mentions {
        *mention = order.binary_search(&&*mention).map_or(0, |it| it + 1);
    }
    *clocks = used.iter().map(|it| clocks[it - 1].clone()).collect();
    used
}
