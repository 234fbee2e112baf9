version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
monitors:
  - name: local
    specs: [spec.yaml]
    inside: pump
  - name: central
    specs: [spec.yaml]
    filter: /s:Envelope/s:Body/*
    listen: 127.0.0.1:7001
interceptors:
  - name: console
    side: client
    listen: 127.0.0.1:7002
    control: 127.0.0.1:7003
    to_interceptor: pump
  - name: pump
    listen: 127.0.0.1:7004
    control: 127.0.0.1:7005
    upstream: http://127.0.0.1:7100/
    timeouts: {monitor: 1min, stop: 1min}
    routes:
      - monitor: local
      - {monitor: central, transport: http}
handler:
  listen: 127.0.0.1:7000
  reset: manual
  devices:
    - name: pump
      url: http://localhost:7100/
      safe_state:
        - xml: <Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><safe/></Body></Envelope>
