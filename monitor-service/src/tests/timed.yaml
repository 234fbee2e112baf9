version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
events:
  open: {match: /s:Envelope/s:Body/open}
  close: {match: /s:Envelope/s:Body/close}
  flow: {match: /s:Envelope/s:Body/flow}
  idle: {match: /s:Envelope/s:Body/idle}
rules:
  - id: close-soon
    formula: always (open implies eventually[0, 100ms] close)
    on_violation: halt
  - id: just-opened
    formula: always (flow implies once[0, 50ms] open)
    message: The valve is not fresh
