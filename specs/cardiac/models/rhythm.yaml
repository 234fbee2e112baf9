# A safe rhythm, for the runs of paced-heart.yaml.
version: 1
events:
  Vget: {}
  VP: {}
  vPeriod: {fields: {value: {type: decimal}}}
  pause: {fields: {value: {type: decimal}}}

rules:
  - id: too-fast
    formula: always (Vget or VP implies vPeriod(value >= 500))
    on_violation: alert
    message: The ventricles beat faster than 120 a minute
  - id: too-slow
    formula: always not (vPeriod(value > 1000) or pause(value > 1000))
    on_violation: alert
    message: The ventricles beat slower than 60 a minute

tests:
  - name: the fastest and the slowest rhythm
    trace: [{time: 500, VP: {}, vPeriod: {value: 500}}, {time: 1500, Vget: {}, vPeriod: {value: 1000}}]
    expect: []
  - name: an early beat, and a late one
    trace: [{time: 499, Vget: {}, vPeriod: {value: 499}}, {time: 1500, VP: {}, vPeriod: {value: 1001}}]
    expect: [{rule: too-fast, line: 1}, {rule: too-slow, line: 2}]
  - name: a beat that never comes
    trace: [{time: 1001, vPeriod: {value: 0}, pause: {value: 1001}}]
    expect: [{rule: too-slow, line: 1}]
