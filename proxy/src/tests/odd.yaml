version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
events:
  set:
    match: /s:Envelope/s:Body/set
    fields: {value: {type: int, xpath: .}}
rules:
  - id: odd-after-three
    formula: always (set(value mod 2 == 0) implies not once set(value == 3))
  - id: not-after-200
    formula: always (set implies not previous set(value == 200))
