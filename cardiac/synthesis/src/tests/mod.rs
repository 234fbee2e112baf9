mod agreement;
mod falsify;
mod mistakes;
mod naive;
mod paper;
mod search;
mod semantics;

use std::path::Path;

use interlock_solver::Solver;
use interlock_spec::{Diagnostics, Source};

use crate::judge::Class;
use crate::{Changes, Fixed, InnerMethod, Model, OuterMethod, Request, Synthesis};

fn load_with(text: &str, changes: &Changes) -> Result<Model, Diagnostics> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../specs/cardiac/test.yaml");
    let source = Source::excerpt("test.yaml", &format!("version: 1\n{text}"), 1);
    Model::load(&source, &path, &|it| std::fs::read(it), changes)
}

fn load(text: &str) -> Model {
    load_with(text, &Changes::default()).unwrap_or_else(|it| panic!("{it}\n{text}"))
}

fn shipped(name: &str, set: &[&str]) -> Model {
    let set = set.iter().map(|it| it.to_string()).collect();
    load_with(
        &format!("include: [{name}.yaml]"),
        &Changes {
            set,
            vary: Vec::new(),
        },
    )
    .unwrap()
}

fn whole(number: i64) -> Fixed {
    Fixed(number * crate::number::ONE)
}

fn class(model: &Model, point: &[i64]) -> Class {
    model
        .judge
        .as_ref()
        .unwrap()
        .of(&model.grid.values(point))
        .class
}

fn exact(inner: InnerMethod<'_>) -> Request<'_> {
    Request {
        inner,
        outer: OuterMethod::Exact,
        cost: None,
    }
}

fn by_both_methods(model: &Model) -> [Synthesis<'_>; 2] {
    let solver = Solver::load().unwrap();
    [InnerMethod::Simulation, InnerMethod::Z3(&solver)]
        .map(|it| model.synthesize(exact(it), &()).unwrap())
}

fn cost(found: &Synthesis<'_>) -> Fixed {
    found.cost.clone().unwrap().1.unwrap()
}
