# On the machine beside the dissector:
#
#   interlock run or-2.yaml --only dissector
version: 1
room: Operating room 2

cluster:
  room: or-2
  servers: [tls://nats-1.example:4222, tls://nats-2.example:4222, tls://nats-3.example:4222]
  tls: {trust: tls/ca.pem}
  user: or-2
  password_file: secrets/or-2

monitors:
  # It goes on whatever happens to the cluster.
  - name: local
    inside: dissector
    specs: [../../specs/operating-room/dissector.yaml]
  - name: central
    specs: [../../specs/operating-room/displays.yaml]

interceptors:
  - name: dissector
    listen: 0.0.0.0:8201
    upstream: http://dissector.or-2.example:8200
    routes:
      - monitor: local
      - {monitor: central, transport: nats}
  - name: microscope
    listen: 0.0.0.0:8101
    upstream: http://microscope.or-2.example:8100
    routes:
      - {monitor: central, transport: nats}

handler:
  devices:
    - name: dissector
      url: http://dissector.or-2.example:8200
      safe_state:
        - file: ../../specs/operating-room/trigger-off.xml
        - file: ../../specs/operating-room/standby.xml
