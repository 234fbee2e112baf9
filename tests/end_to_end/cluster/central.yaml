version: 1
namespaces: {s: 'http://www.w3.org/2003/05/soap-envelope', d: 'urn:example:device'}
events:
  open:
    match: /s:Envelope/s:Body/d:open
    fields: {valve: {type: int, xpath: '@valve'}, id: {type: int, xpath: '@id'}}
  close: {match: /s:Envelope/s:Body/d:close, fields: {valve: {type: int, xpath: '@valve'}}}
  ask: {match: /s:Envelope/s:Body/d:ask}
  answer: {match: /s:Envelope/s:Body/d:answer}
  burst: {match: /s:Envelope/s:Body/d:burst}
  stop: {match: /s:Envelope/s:Body/d:stop}
never_block: [stop]
rules:
  - id: no-double-open
    formula: >
      always (open(valve == $v, id >= 0) implies
        not previous (not close(valve == $v) since open(valve == $v)))
    message: Opened twice
  - {id: answered, formula: 'always (ask implies eventually[0, 4s] answer)', on_violation: alert}
  - {id: no-burst, formula: always not burst, on_violation: halt}
