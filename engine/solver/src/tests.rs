use super::*;

const AMPLE: Duration = Duration::from_secs(60);

fn query(assertion: &str) -> Query {
    Query {
        constants: vec![
            ("n".into(), Sort::Int),
            ("r".into(), Sort::Real),
            ("b".into(), Sort::Bool),
        ],
        assertion: assertion.into(),
        has_quantifiers: assertion.contains("forall"),
    }
}

fn negative(numerator: &str, denominator: &str) -> ModelValue {
    ModelValue::Fraction {
        negative: true,
        numerator: numerator.into(),
        denominator: denominator.into(),
    }
}

#[test]
fn answers_with_exact_models() {
    let solver = Solver::load().unwrap();
    let sat = query("(and b (= n (- 5)) (= (* 3.0 r) (- 1.0)))");
    let values = vec![
        negative("5", "1"),
        negative("1.0", "3.0"),
        ModelValue::Bool(true),
    ];
    assert_eq!(solver.check(&sat, AMPLE), Ok(Answer::Sat(values)));
    let unsat = query("(and (> n 3) (< n 4))");
    assert_eq!(solver.check(&unsat, AMPLE), Ok(Answer::Unsat));
}

#[test]
fn decides_quantifiers() {
    let solver = Solver::load().unwrap();
    let unreachable = query("(forall ((i Int) (j Int)) (distinct n (+ (* 3 i) (* 5 j))))");
    assert_eq!(solver.check(&unreachable, AMPLE), Ok(Answer::Unsat));
}

#[test]
fn a_rejected_assertion_is_no_answer_and_leaves_nothing_behind() {
    let solver = Solver::load().unwrap();
    let error = solver.check(&query("(> undeclared 1)"), AMPLE).unwrap_err();
    assert!(error.to_string().contains("undeclared"), "{error}");
    assert_eq!(solver.check(&query("false"), AMPLE), Ok(Answer::Unsat));
    assert!(matches!(
        solver.check(&query("true"), AMPLE),
        Ok(Answer::Sat(_))
    ));
}

#[test]
fn a_query_without_an_end_is_stopped() {
    let solver = Solver::load().unwrap();
    let fermat = Query {
        constants: ["x", "y", "z"].map(|name| (name.into(), Sort::Int)).into(),
        assertion: "(and (> x 0) (> y 0) (= (+ (* x x x) (* y y y)) (* z z z)))".into(),
        has_quantifiers: false,
    };
    let limit = Duration::from_millis(50);
    let error = solver.check(&fermat, limit).unwrap_err();
    assert_eq!(error, SolverError::Unknown { limit });
}
