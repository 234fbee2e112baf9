# Properties P1 to P5 of Pinisetty et al., "Security of Pacemakers using Runtime Verification".
#
#   interlock ecg RECORD | interlock replay specs/cardiac/pacemaker.yaml -
version: 1
include: [events.yaml]

# These are examples. Set the intervals that the patient's pacemaker is programmed to.
constants:
  LRI: 1000ms          # the lower rate's interval
  URI: 500ms           # the upper rate's interval
  PR: 210ms
  RP: 850ms            # LRI less the AV delay
  MARGIN: 40ms         # for the jitter of waves that are read from an ECG
  TOGETHER: 0ms
  FIRST_BEAT: 3s       # from when the signal becomes good
  lowest_rate: 55      # beats a minute
  highest_rate: 130

macros:
  readable: signal(quality == "good")
  unreadable: signal(quality != "good")

rules:
  - id: p1-waves-apart
    automaton: p1.xml
    actions: {p: p_wave, r: r_wave, off: unreadable}
    on_violation: alert
    after_violation: restart
    message: A P wave and an R wave came together

  - id: p2-r-after-p
    automaton: p2.xml
    actions: {p: p_wave, r: r_wave, off: unreadable}
    on_violation: alert
    after_violation: restart
    message: No R wave followed the P wave in time

  - id: p3-p-after-r
    automaton: p3.xml
    actions: {p: p_wave, r: r_wave, off: unreadable}
    on_violation: alert
    after_violation: restart
    message: No P wave followed the R wave in time

  - id: p4-too-fast
    automaton: p4.xml
    actions: {r: r_wave, off: unreadable}
    on_violation: alert
    after_violation: restart
    priority: high
    message: The heart beats faster than the upper rate

  - id: p5-too-slow
    automaton: p5.xml
    actions: {r: r_wave, on: readable, off: unreadable}
    on_violation: alert
    after_violation: restart
    priority: high
    message: The heart has not beaten within the lower rate's interval

  - id: heart-rate
    formula: always not heart_rate(value < lowest_rate or value > highest_rate)
    on_violation: alert
    message: The heart rate is out of range

  - id: no-signal
    formula: always not signal(quality != "good" and quality != "closed")
    on_violation: alert
    message: The ECG cannot be read, so the pacemaker is not watched

tests:
  - name: pacing at the lower rate, with jitter
    trace:
      - {time: 0, signal: &good {quality: good}}
      - {time: 100, p_wave: &paced {paced: true}}
      - {time: 260, r_wave: *paced}
      - {time: 1130, p_wave: *paced}
      - {time: 1300, r_wave: *paced}
      - {time: 1300, heart_rate: {value: 57.7}}
    expect: []
  - name: two waves at once
    trace: [{time: 0, p_wave: *paced}, {time: 0, r_wave: *paced}]
    expect: [{rule: p1-waves-apart, line: 2}]
  - name: a beat that comes too soon
    trace:
      - {time: 0, r_wave: *paced}
      - {time: 459, r_wave: *paced}
      - {time: 459, heart_rate: {value: 130.7}}
    expect: [{rule: p4-too-fast, line: 2}, {rule: heart-rate, line: 3}]
  - name: a P wave that is not conducted
    trace: [{time: 0, p_wave: *paced}, {time: 251, signal: *good}]
    expect: [{rule: p2-r-after-p}]
  - name: a heart that stops
    trace: [{time: 0, r_wave: *paced}, {time: 1041, signal: *good}]
    expect: [{rule: p3-p-after-r}, {rule: p5-too-slow}]
  - name: a heart that never beats
    trace: [{time: 0, signal: *good}, {time: 3001, signal: *good}]
    expect: [{rule: p5-too-slow}]
  - name: a lead that comes off is no cardiac arrest
    trace:
      - {time: 0, r_wave: *paced}
      - {time: 500, signal: {quality: lead_off}}
      - {time: 9000, signal: *good}
    expect: [{rule: no-signal, line: 2}]
