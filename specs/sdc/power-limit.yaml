# Limits one operation of an IEEE 11073 SDC device.
version: 1

namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  msg: http://standards.ieee.org/downloads/11073/11073-10207-2017/message

events:
  set_value:
    match: /s:Envelope/s:Body/msg:SetValue
    fields:
      operation: {type: string, xpath: 'msg:OperationHandleRef'}
      value: {type: decimal, xpath: 'msg:RequestedNumericValue'}

rules:
  - id: power-limit
    formula: always (set_value(operation == "set_power", value == $power) implies $power <= 80)
    message: A power of {$power} is above the limit of 80
