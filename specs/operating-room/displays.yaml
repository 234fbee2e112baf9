# Property (4) of Decker, Kühn and Thoma, "Runtime Verification of Web Services for Interconnected
# Medical Devices". It needs `set` as it reaches the dissector, and `changed` as it reaches the
# microscope.
version: 1

namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  d: urn:example:device

events:
  set:
    match: /s:Envelope/s:Body/d:set
    where: '@direction == "receive"'
    fields: &parameter
      name: {type: string, xpath: 'd:name'}
      value: {type: int, xpath: 'd:value'}
  changed:
    match: /s:Envelope/s:Body/d:changed
    where: '@direction == "receive"'
    fields: *parameter
  trigger:
    match: /s:Envelope/s:Body/d:trigger
    where: '@direction == "receive"'
    fields:
      state: {type: string, xpath: 'd:state'}

never_block:
  - trigger(state == "off")

rules:
  # (4) When the dissector is switched on, both devices show the same value for every parameter.
  - id: displays-agree
    formula: >
      always (trigger(state == "on") implies
        ((not set(name == $c) since set(name == $c, value == $v))
          iff (not changed(name == $c) since changed(name == $c, value == $v))))
    message: Only one of the two displays shows {$c} at {$v}
    priority: high

tests:
  - name: the dissector starts once the microscope shows its setting
    trace:
      - set: {name: power, value: 40}
      - changed: {name: power, value: 40}
      - trigger: {state: on}
  - name: a lost notification keeps the dissector off until it is repeated
    trace:
      - set: {name: power, value: 40}
      - changed: {name: power, value: 40}
      - set: {name: power, value: 60}
      - trigger: {state: on}
      - changed: {name: power, value: 60}
      - trigger: {state: on}
    expect:
      - {rule: displays-agree, line: 4, blocked: true, bindings: {c: power}}
