//! Moves quantifiers away from future operators, out to the top or in to the atoms.

use super::{Formula, Infix, Prefix, Var};

/// Where a quantifier stands, as far as moving it to the top goes.
#[derive(Clone, Copy)]
struct Place {
    is_positive: bool,
    /// Only `always`, `not` and quantifiers stand above it.
    is_top: bool,
    /// Why it cannot be moved.
    obstacle: Option<&'static str>,
}

/// Turns quantifiers that mean "for all values, in the whole rule" into free variables.
///
/// That is done for one around a future operator, and for one at the top around any temporal
/// operator. Any other around a future operator moves inwards. Gives those that cannot, with the
/// reason.
pub(crate) fn release_universals(
    formula: &mut Formula,
    freed: &mut Vec<Var>,
) -> Vec<(Var, &'static str)> {
    let mut stuck = Vec::new();
    release(
        formula,
        Place {
            is_positive: true,
            is_top: true,
            obstacle: None,
        },
        freed,
        &mut stuck,
    );
    stuck
}

fn release(
    formula: &mut Formula,
    place: Place,
    freed: &mut Vec<Var>,
    stuck: &mut Vec<(Var, &'static str)>,
) {
    const SOME: &str = "it asks for some value, and which one will do is only known in the future";
    const WAITS: &str =
        "it stands under an operator that picks a moment, which could differ for each value";
    const BOTH: &str = "under `iff` it asks both for all values and for some value";
    if let Formula::Exists(var, body) = formula {
        let obstacle = place.obstacle.or(place.is_positive.then_some(SOME));
        if obstacle.is_none()
            && (body.looks_ahead() || (place.is_top && body.temporal_operators() > 0))
        {
            freed.push(*var);
            *formula = std::mem::replace(body, Formula::Const(true));
            release(formula, place, freed, stuck);
        } else if body.looks_ahead() {
            match pushed_in(*var, true, body) {
                Some(pushed) => *formula = pushed,
                None => stuck.extend(obstacle.map(|reason| (*var, reason))),
            }
        }
        return;
    }
    // For each part: whether `forall` moves out of it, and whether `exists` does.
    let (lets_out, obstacle): (&[[bool; 2]], _) = match formula {
        Formula::Prefix(Prefix::Always | Prefix::Historically, ..) => (&[[true, false]], WAITS),
        Formula::Prefix(Prefix::Eventually | Prefix::Once, ..) => (&[[false, true]], WAITS),
        Formula::Infix(Infix::Until | Infix::Unless | Infix::Since, ..) => {
            (&[[true, false], [false, true]], WAITS)
        }
        Formula::Iff(..) => (&[[false; 2]; 2], BOTH),
        _ => (&[], WAITS),
    };
    let is_negation = matches!(formula, Formula::Not(_));
    let is_top = place.is_top && (is_negation || formula.repeated_check().is_some());
    let count = freed.len();
    for (index, part) in formula.parts_mut().into_iter().enumerate() {
        let is_held = lets_out
            .get(index)
            .is_some_and(|kinds| !kinds[usize::from(!place.is_positive)]);
        let obstacle = place.obstacle.or(is_held.then_some(obstacle));
        release(
            part,
            Place {
                is_positive: place.is_positive != is_negation,
                is_top,
                obstacle,
            },
            freed,
            stuck,
        );
    }
    // `forall $x: f` was `not exists $x: not f`, and is now `not not f`.
    if let Formula::Not(outer) = formula
        && let Formula::Not(inner) = &mut **outer
        && freed.len() > count
    {
        *formula = std::mem::replace(inner, Formula::Const(true));
    }
}

/// The same as `exists var: body`, or `forall`, with no quantifier around a future operator.
fn pushed_in(var: Var, is_exists: bool, body: &Formula) -> Option<Formula> {
    let mentions = |part: &Formula| part.free_vars().contains(&var);
    let push = |part: &Formula| pushed_in(var, is_exists, part);
    if !mentions(body)
        && !body.contains(|part| matches!(part, Formula::Exists(_, inner) if inner.looks_ahead()))
    {
        return Some(body.clone());
    }
    if !body.looks_ahead() {
        return Some(match is_exists {
            true => Formula::Exists(var, Box::new(body.clone())),
            false => Formula::Exists(var, Box::new(body.clone().negated())).negated(),
        });
    }
    let boxed = |part: &Formula| push(part).map(Box::new);
    let unmoved = |part: &Formula| if mentions(part) { None } else { boxed(part) };
    Some(match body {
        Formula::Not(part) => pushed_in(var, !is_exists, part)?.negated(),
        Formula::Exists(inner, part) => push(&pushed_in(*inner, true, part)?)?,
        Formula::And(parts) | Formula::Or(parts) => {
            let is_and = matches!(body, Formula::And(_));
            let join = if is_and { Formula::And } else { Formula::Or };
            let (bound, mut others): (Vec<_>, Vec<_>) = parts.iter().cloned().partition(mentions);
            if is_and != is_exists || bound.len() == 1 {
                return parts.iter().map(push).collect::<Option<_>>().map(join);
            }
            let together = join(bound);
            if together.looks_ahead() {
                return None;
            }
            others.insert(0, together);
            join(others.iter().map(push).collect::<Option<_>>()?)
        }
        Formula::Prefix(Prefix::Always | Prefix::Historically, ..) if is_exists => return None,
        Formula::Prefix(Prefix::Eventually | Prefix::Once, ..) if !is_exists => return None,
        Formula::Prefix(prefix, window, part) => Formula::Prefix(*prefix, *window, boxed(part)?),
        Formula::Infix(infix, window, left, right) if is_exists => {
            Formula::Infix(*infix, *window, unmoved(left)?, boxed(right)?)
        }
        Formula::Infix(infix, window, left, right) => {
            Formula::Infix(*infix, *window, boxed(left)?, unmoved(right)?)
        }
        _ => return None,
    })
}
