# Properties (1) to (3) of Decker, Kühn and Thoma, "Runtime Verification of Web Services for
# Interconnected Medical Devices", and a dead-man rule. They need only what arrives at the dissector.
version: 1

constants:
  min_setting: 0
  max_setting: 100
  volume_step: 5
  max_silence: 250ms

namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  d: urn:example:device

events:
  set:
    match: /s:Envelope/s:Body/d:set
    fields:
      name: {type: string, xpath: 'd:name'}
      value: {type: int, xpath: 'd:value'}
  trigger:
    match: /s:Envelope/s:Body/d:trigger
    fields:
      state: {type: string, xpath: 'd:state'}
  # Any request that the microscope's interceptor has numbered. One from the dissector's own
  # control unit has no number, and no place in the microscope's order.
  command:
    match: /s:Envelope/s:Body/*
    where: '@kind == "request" and @sent_seq > 0'

never_block:
  - trigger(state == "off")

rules:
  # (1) Parameters stay in their ranges and steps.
  - id: parameter-range
    formula: >
      always (set(name == $name, value == $value) implies
        (min_setting <= $value and $value <= max_setting
          and ($name == "volume" implies $value mod volume_step == 0)))
    message: >-
      The {$name} cannot be {$value}: settings go from {min_setting} to {max_setting},
      and the volume in steps of {volume_step}
    priority: high

  # (2) Commands arrive in the order in which they were sent.
  - id: command-order
    formula: always (command(@sent_seq == $i) implies next command(@sent_seq > $i))
    message: This command was sent before message {$i}, which has already arrived

  # (3) While the dissector is on, the next trigger arrives within 250 ms of both the sending and
  # the arrival of the last. This is the paper's min(sendTime, receiveTime), and it also holds a
  # trigger that has no sender's stamp to its arrival.
  - id: keep-alive
    formula: >
      always (trigger(state in ["on", "continue"], $t in [@sent_time, @time])
        implies next trigger(@time - max_silence <= $t))
    on_violation: halt
    message: This trigger comes more than {max_silence} after the last one was sent
    priority: high

  # Property (3) notices silence only when the next trigger comes, which may be never. This rule
  # notices it when the time is up.
  - id: dead-man
    formula: always (trigger(state != "off") implies next[0, max_silence] trigger)
    on_violation: halt
    message: The foot switch has been silent for {max_silence} while the dissector is on
    priority: high

tests:
  - name: surgery at the limits
    trace:
      - {set: {name: power, value: 0}, command: {}, sent_seq: 1}
      - {set: {name: volume, value: 100}, command: {}, sent_seq: 2}
      - {time: 1s, trigger: {state: on}}
      - {time: +250ms, trigger: {state: continue}}
      - {time: +250ms, trigger: {state: off}}
      - {time: +1min, trigger: {state: on}}
  - name: settings out of range or out of step
    trace:
      - set: {name: power, value: 101}
      - set: {name: power, value: -1}
      - set: {name: power, value: 33}
      - set: {name: volume, value: 33}
    expect:
      - {rule: parameter-range, line: 1}
      - {rule: parameter-range, line: 2}
      - {rule: parameter-range, line: 4, bindings: {name: volume, value: 33}}
  - name: a command that was overtaken
    trace:
      - {body: <d:standby/>, sent_seq: 2}
      - {body: <d:standby/>, sent_seq: 1}
      - {body: <d:standby/>}
      - {body: <d:standby/>, sent_seq: 3}
    expect:
      - {rule: command-order, line: 2, bindings: {i: 2}}
  - name: a late trigger halts the dissector, which can still be switched off
    trace:
      - {time: 100, sent_time: 0, trigger: {state: on}}
      - {time: 251, trigger: {state: continue}}
      - {trigger: {state: off}}
      - {trigger: {state: on}}
      - {reset: true}
      - {trigger: {state: on}}
    expect:
      - {rule: keep-alive, line: 2, blocked: true}
      - {rule: keep-alive, line: 4, cause: halted}
  - name: silence is noticed with no further message
    trace:
      - {time: 0, trigger: {state: on}}
      - {time: 200, trigger: {state: continue}}
      - {time: 451}
    expect:
      - {rule: dead-man, cause: deadline, time: 450}
  - name: after silence the dissector can only be switched off
    trace:
      - {time: 0, trigger: {state: on}}
      - {time: 1s, trigger: {state: off}}
      - {trigger: {state: on}}
    expect:
      - {rule: dead-man, cause: deadline}
      - {rule: keep-alive, line: 2, blocked: false}
      - {rule: keep-alive, line: 3, cause: halted}
      - {rule: dead-man, line: 3, cause: halted}
  - name: silence is harmless once the dissector is off
    trace:
      - {time: 0, trigger: {state: on}}
      - {time: 250, trigger: {state: off}}
      - {time: 1min}
