version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
events:
  set:
    match: /s:Envelope/s:Body/set
    fields: {value: {type: int, xpath: .}}
  reading:
    match: /s:Envelope/s:Body/reading
    fields: {value: {type: int, xpath: .}}
  stop: {match: /s:Envelope/s:Body/stop}
  go: {match: /s:Envelope/s:Body/go}
never_block:
  - stop
rules:
  - id: limit
    formula: always not set(value > 100)
    message: The rate is too high
  - id: plausible
    formula: always not reading(value < 0)
  - id: not-again
    formula: always (set(value == $v) implies not previous set(value == $v))
  - id: stopped
    formula: always (go implies not once stop)
