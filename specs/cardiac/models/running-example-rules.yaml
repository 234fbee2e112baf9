# The running example's property, as a rule that has a robustness.
version: 1
events:
  VP: {}
  gap: {fields: {value: {type: decimal}}}

rules:
  - id: paces-in-step
    formula: always (VP implies gap(value >= 2 and value <= 7))
    on_violation: alert
    message: Two paces came less than 2 or more than 7 apart

tests:
  - name: a pace in time, and a late one
    trace: [{time: 7, VP: {}, gap: {value: 7}}, {time: 15, VP: {}, gap: {value: 8}}]
    expect: [{rule: paces-in-step, line: 2}]
  - name: the shortest gap
    trace: [{time: 2, VP: {}, gap: {value: 2}}]
    expect: []
