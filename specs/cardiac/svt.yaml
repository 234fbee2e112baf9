# Two traits of a supraventricular tachycardia: its rate, and the width of its main deflection.
#
# The formulas are those of Abbas and Mangharam, "Generalized Robust MTL Semantics for Problems in
# Cardiac Electrophysiology" (2018), Section V. The paper gives no constants, so these only
# illustrate, and are for a site's clinicians to set. The paper's letters are in brackets.
#
#   interlock replay specs/cardiac/svt.yaml SIGNAL.csv --robustness --tau 5ms
version: 1

events:
  x:
    fields:
      value: {type: decimal}

constants:
  threshold: 0.5       # (theta) in the signal's unit
  observed: 2s         # (T) the trace must go on for `next_by` and `next_lasts` after it
  beat_from: 0ms       # (a) a beat is above the threshold from here
  beat_to: 20ms        # (b) to here,
  falls_by: 120ms      # (c) and then falls
  next_from: 250ms     # (d) 240 beats a minute
  next_by: 600ms       # (e) 100 beats a minute
  next_lasts: 20ms     # (f)
  rises_from: 1ms      # (g)
  rises_by: 10ms       # (g')
  stays_to: 30ms       # (h)

macros:
  high: x(value > threshold)

rules:
  - id: svt-rate
    formula: >
      always[0, observed] (always[beat_from, beat_to] high implies
        eventually[beat_to, falls_by] x(value <= threshold)
        and eventually[next_from, next_by] always[0, next_lasts] high)
    on_violation: alert
    message: The beats do not come at the rate of a supraventricular tachycardia

  - id: svt-width
    formula: >
      always[0, observed] (x(value < threshold) and eventually[rises_from, rises_by] high
        implies always[rises_by, stays_to] high)
    on_violation: alert
    message: A deflection is too narrow to be a beat

tests:
  - name: two beats at 150 a minute, of which the second is past the observed time
    trace:
      - {time: 0, x: &low {value: 0}}
      - {time: 1690, x: *low}
      - {time: 1700, x: &high {value: 1.2}}
      - {time: 1720, x: *high}
      - {time: 1730, x: *low}
      - {time: 2100, x: *high}
      - {time: 2120, x: *high}
      - {time: 2130, x: *low}
      - time: 3s

  - name: a beat with no other within 600 ms
    trace:
      - {time: 0, x: *low}
      - {time: 10, x: *high}
      - {time: 30, x: *high}
      - {time: 40, x: *low}
      - {time: 810, x: *low}
    expect: [{rule: svt-rate, cause: deadline, time: 610}]

  - name: a spike of 10 ms
    trace:
      - {time: 0, x: *low}
      - {time: 10, x: *high}
      - {time: 20, x: *low}
    expect: [{rule: svt-width, line: 3}]
