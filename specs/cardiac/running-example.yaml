# The running example of Kwiatkowska et al., "Synthesising robust and optimal parameters for cardiac
# pacemakers using symbolic and evolutionary computation techniques".
#
#   interlock synthesize specs/cardiac/running-example.yaml
version: 1

constants: {T: 10}
parameters:
  J: {range: [1, 41]}
  P: {range: [11, 51]}
variables: {alpha: 0, beta: 0, act: -1, gap: 0}   # the paper has no `gap`; `falsify` measures it
clocks: [t, x, y]

automata:
  A1:
    locations: [q, q1]
    edges:
      - {from: q, on: VP, do: t := 0, to: q1}
      - {from: q1, when: t >= T - beta, emit: AP, do: t := 0; act := 2}
      - {from: q1, on: VP, do: t := 0}
      - {from: q1, on: AS, to: q}
  # It is listed last, so that its `act` stands when AP and VP fall together.
  A2:
    edges:
      - {when: y >= J, emit: VP, do: gap := y; y := 0; beta := 5; act := 1}
      - {when: x >= P - alpha, emit: AS, do: x := 0; alpha := 10; act := 0}

property: always[0, 100] (count[0, 7](act == 1) >= 1 and count[0, 7](act == 1) <= 4)
path_length: 15
costs:
  senses: count[0, 100](act == 0)

spec: models/running-example-rules.yaml
