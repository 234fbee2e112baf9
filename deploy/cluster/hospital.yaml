# On each of two or more machines:
#
#   interlock run hospital.yaml --only monitors
#   interlock run hospital.yaml --only handler
version: 1
room: Surgery
rooms: [or-1.yaml, or-2.yaml]

cluster:
  servers: [tls://nats-1.example:4222, tls://nats-2.example:4222, tls://nats-3.example:4222]
  tls: {trust: tls/ca.pem}
  user: hospital
  password_file: secrets/hospital

console:
  listen: 127.0.0.1:8443
