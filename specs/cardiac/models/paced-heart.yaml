# The heart with the pacemaker, and the property and costs of Kwiatkowska et al.
version: 1
include: [heart.yaml, ddd.yaml]

constants:
  R: 0.9           # the aorta's resistance, in mmHg s/ml
  C: 1.3           # its compliance, in ml/mmHg
  SV: 90           # the stroke volume, in ml
  CO_wanted: 80    # ml/s

variables: {vPeriod: 0, systolic: 0, diastolic: 80, CO: 0}
clocks: [pause]    # since the last beat

automata:
  # A Windkessel with a square wave of flow. Systole is a quarter of the period.
  Aorta:
    edges:
      - on: Vget or VP
        when: pause > 0
        do: >
          vPeriod := pause; pause := 0;
          systolic := diastolic * exp(-vPeriod / 4000 / (R * C))
            + R * SV / (vPeriod / 4000) * (1 - exp(-vPeriod / 4000 / (R * C)));
          diastolic := systolic * exp(-3 * vPeriod / 4000 / (R * C));
          CO := C * (systolic - diastolic) / (vPeriod / 1000)
      - {on: Vget or VP, do: vPeriod := 0}

constraints:
  - TLRI >= TURI
  - TLRI > TAVI
  - TURI >= TAVI

# From 60 to 120 beats a minute. The first period is counted from the start.
property: >
  always[0, 4s] (pause <= 1000 and (Vget or VP implies vPeriod >= 500 and vPeriod <= 1000))
path_length: 250

costs:
  energy: 2 * count[0, 60s](AP) + 3 * count[0, 60s](VP)
  cardiac_output: avg[0, 60s](abs(CO - CO_wanted) when Vget or VP)

duration: 4s
spec: rhythm.yaml
