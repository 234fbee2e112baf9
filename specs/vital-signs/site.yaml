# The vital-signs service by itself. `interlock demo --vitals` runs it with a simulated patient.
version: 1
room: Home care

console:
  listen: 127.0.0.1:8470

vitals:
  # These bands are examples, and not clinical limits.
  signals:
    HR: {normal: [60, 100]}
    BP: {normal: [90, 139], diastolic: [60, 89]}
    TEMP: {unit: °C, normal: [36, 38]}
    SpO2: {called: oxygen saturation, unit: "%", normal: [95, 100], aliases: [SaO2]}
  policies:
    - lasting-high-heart-rate.policy
    - high-pressure-after-low-heart-rate.policy
    - high-pressure-after-high-heart-rate.policy
  registration: true
