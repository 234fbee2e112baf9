version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
events:
  open: {match: /s:Envelope/s:Body/open}
  flow: {match: /s:Envelope/s:Body/flow}
  alarm: {match: /s:Envelope/s:Body/alarm}
rules:
  - id: open-first
    formula: always (flow implies once open)
  - id: no-alarm
    formula: always not alarm
