# Watches a pacemaker through its patient's ECG. `interlock demo` plays it with a simulated heart.
version: 1

monitors:
  - name: heart
    specs: [pacemaker.yaml]

ecgs:
  - name: lead-ii
    monitor: heart
    rate: 500
    listen: 127.0.0.1:8480
