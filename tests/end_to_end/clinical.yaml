# Sound rules of the usual kinds. The figures are examples.
version: 1
events:
  spo2: {fields: {value: {type: decimal}}}
  breaths: {fields: {value: {type: decimal}}}
  pump: {fields: {running: {type: bool}}}
  bolus: {fields: {patient: {type: string}}}
  vent: {fields: {state: {type: string}}}
  expose: {}
  laser: {fields: {active: {type: bool}}}
  fio2: {fields: {value: {type: decimal}}}
  bypass: {fields: {flow: {type: decimal}}}
  cutter: {fields: {active: {type: bool}}}
  pedal: {}
  move: {fields: {target: {type: decimal}}}
  robot: {fields: {docked: {type: bool}}}
never_block:
  - pump(not running)
  - laser(not active)
  - cutter(not active)
  - vent(state == "running")
rules:
  - id: opioid-interlock
    formula: always ((spo2(value <= 85) or breaths(value <= 4)) implies eventually[0, 2s] pump(not running))
    on_violation: alert
  - id: lockout
    formula: >
      always (bolus(patient == $p) implies (once[0, 5s] spo2 and not once[1us, 5min] bolus(patient == $p)))
  - id: lockout-by-count
    formula: always (bolus implies (last[0, 5s](spo2.value) >= 90 and count[0, 5min](bolus) <= 1))
  - id: ventilator-resumes
    formula: always (vent(state == "paused") implies eventually[0, 60s] vent(state == "running"))
    on_violation: alert
  - id: still-for-x-ray
    formula: always (expose implies (not vent(state == "running") since vent(state == "paused")))
  - id: no-laser-in-oxygen
    formula: always (laser(active) implies historically[0, 60s] not fio2(value > 30))
  - id: laser-off-in-oxygen
    formula: always (fio2(value > 30) implies eventually[0, 200ms] laser(not active))
    on_violation: halt
  - id: bypass-or-ventilator
    formula: always not historically[0, 30s] (bypass(flow < 0.5) and not vent(state == "running"))
    on_violation: alert
  - id: dead-man
    formula: always (cutter(active) implies once[0, 250ms] pedal)
  - id: table-tilt
    formula: >
      always (move(target == $t) implies
        (not (not robot(not docked) since robot(docked)) and -30 <= $t and $t <= 30))
