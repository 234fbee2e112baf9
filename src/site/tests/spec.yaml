version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
events:
  go: {match: /s:Envelope/s:Body/go}
  stop: {match: /s:Envelope/s:Body/stop, where: '@direction == "receive"'}
never_block:
  - stop
rules:
  - id: only-once
    formula: always (go implies not previous go)
    on_violation: halt
