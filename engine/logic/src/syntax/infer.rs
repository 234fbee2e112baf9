//! Infers the type of each variable from what it is compared with.

use crate::Type;

/// What stands on the two sides of one comparison.
#[derive(Debug, Default)]
pub(super) struct Comparison {
    pub variables: Vec<usize>,
    pub fields: Vec<Type>,
    pub literals: Vec<Type>,
    pub is_equation: bool,
    /// It has arithmetic or an ordering.
    pub is_numeric: bool,
}

pub(super) fn types(variables: usize, comparisons: &[Comparison]) -> Vec<Type> {
    let mut types: Vec<Option<Type>> = vec![None; variables];

    // A variable that takes its value from a field has that field's type, the wider if several.
    for comparison in comparisons
        .iter()
        .filter(|comparison| comparison.is_equation)
    {
        let fractional = comparison.is_numeric && comparison.literals.contains(&Type::Decimal);
        let widest = comparison.fields.iter().copied().max();
        let Some(ty) = widest.filter(|ty| *ty != Type::Int || !fractional) else {
            continue;
        };
        for &variable in &comparison.variables {
            types[variable] = Some(widen(types[variable], ty));
        }
    }

    // The others follow their company, until nothing changes.
    let anchored: Vec<bool> = types.iter().map(Option::is_some).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for comparison in comparisons {
            let known = comparison
                .variables
                .iter()
                .filter_map(|&variable| types[variable]);
            let company = known
                .chain(
                    comparison
                        .fields
                        .iter()
                        .chain(&comparison.literals)
                        .copied(),
                )
                .chain(comparison.is_numeric.then_some(Type::Int))
                .reduce(|so_far, ty| widen(Some(so_far), ty));
            for &variable in comparison
                .variables
                .iter()
                .filter(|&&variable| !anchored[variable])
            {
                let ty = company.map(|company| widen(types[variable], company));
                changed |= std::mem::replace(&mut types[variable], ty) != ty;
            }
        }
    }
    types
        .into_iter()
        .map(|ty| ty.unwrap_or(Type::Int))
        .collect()
}

/// A clash keeps the first type, and is reported where the comparison is checked.
fn widen(current: Option<Type>, other: Type) -> Type {
    match (current, other) {
        (None, _) | (Some(Type::Int), Type::Decimal) => other,
        (Some(current), _) => current,
    }
}
