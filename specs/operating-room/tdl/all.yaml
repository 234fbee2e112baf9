# The four properties of Decker, Kühn and Thoma, "Runtime Verification of Web Services for
# Interconnected Medical Devices", in the paper's XML syntax. That syntax cannot say what is never
# blocked, nor hold tests, so this file adds both.
version: 1

include: [parameter-range.xml, command-order.xml, keep-alive.xml, displays-agree.xml]

namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  d: urn:example:device

events:
  trigger:
    match: /s:Envelope/s:Body/d:trigger
    fields:
      state: {type: string, xpath: 'd:state'}

never_block:
  - trigger(state == "off")

tests:
  - name: surgery at the limits
    trace:
      - {sent_seq: 1, body: &set <d:set><d:name>volume</d:name><d:value>100</d:value></d:set>}
      - body: <d:changed><d:name>volume</d:name><d:value>100</d:value></d:changed>
      - {sent_seq: 2, body: &on <d:trigger><d:state>on</d:state></d:trigger>}
      - {time: +250ms, body: &off <d:trigger><d:state>off</d:state></d:trigger>}
      - {time: +1min, body: *on}
  - name: a volume out of step
    trace:
      - body: <d:set><d:name>volume</d:name><d:value>33</d:value></d:set>
    expect: [parameter-range]
  - name: a command that was overtaken
    trace:
      - {sent_seq: 2, body: <d:standby/>}
      - {sent_seq: 1, body: <d:standby/>}
    expect:
      - {rule: command-order, line: 2, bindings: {i: 2}}
  - name: other commands are no sign of life, and a late stop still arrives
    trace:
      - {time: 100, sent_time: 0, body: *on}
      - {time: 200, body: <d:standby/>}
      - {time: 251, body: *on}
      - {time: 300, body: *off}
    expect:
      - {rule: keep-alive, line: 3, blocked: true}
      - {rule: keep-alive, line: 4, blocked: false}
  - name: a lost notification keeps the dissector off
    trace:
      - body: *set
      - body: *on
    expect:
      - {rule: displays-agree, line: 2, bindings: {c: volume, v: 100}}
