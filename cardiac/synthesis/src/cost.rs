//! What a setting costs, over a run that may be far longer than the checked path.

use crate::expression::{Condition, Linear, Plain};
use crate::network::Network;
use crate::number::{Fixed, LIMIT};
use crate::run::{Extent, Fault, FaultKind, play};

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub from: i64,
    pub to: i64,
    pub when: Condition,
    pub value: Linear,
    pub is_mean: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Cost {
    pub name: String,
    pub network: Network,
    pub aggregates: Vec<Aggregate>,
    /// Its slots are the date, the parameters, and then the aggregates.
    pub total: Linear,
}

impl Cost {
    pub(crate) fn of(&self, parameters: &[i64]) -> Result<Fixed, Fault> {
        let end = Fixed(self.aggregates.iter().map(|it| it.to).max().unwrap_or(0));
        let place = format!("the cost `{}`", self.name);
        let mut sums = vec![(0_i128, 0_i128); self.aggregates.len()];
        let played = play(&self.network, parameters, Extent::Until(end), |run| {
            for (aggregate, (sum, count)) in self.aggregates.iter().zip(&mut sums) {
                if (aggregate.from..=aggregate.to).contains(run.now())
                    && (aggregate.when.holds(&run.state, &mut Plain))
                        .map_err(|_| run.undefined(&place))?
                {
                    let value = aggregate.value.value(&run.state.slots, &mut Plain);
                    *sum += i128::from(value.map_err(|_| run.undefined(&place))?);
                    *count += 1;
                }
            }
            Ok::<_, Fault>(())
        });
        // A run that has come to rest costs nothing more.
        played.or_else(|it| {
            if it.kind == FaultKind::Deadlock {
                Ok(())
            } else {
                Err(it)
            }
        })?;
        let values = self
            .aggregates
            .iter()
            .zip(sums)
            .map(|(aggregate, (sum, count))| {
                let value = match aggregate.is_mean {
                    true => (2 * sum + count).checked_div_euclid(2 * count)?,
                    false => sum,
                };
                (value.abs() <= LIMIT.into()).then_some(value as i64)
            });
        let total = values.collect::<Option<Vec<i64>>>().and_then(|values| {
            let slots = [&[0], parameters, &values].concat();
            self.total.value(&slots, &mut Plain).ok()
        });
        total.map(Fixed).ok_or(Fault {
            date: end,
            kind: FaultKind::Undefined,
            place,
        })
    }
}
