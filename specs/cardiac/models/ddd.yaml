# The DDD pacemaker of Jiang et al., "Modeling and Verification of a Dual Chamber Implantable
# Pacemaker". It senses Aget and Vget, and paces with AP and VP. Times are in milliseconds.
version: 1

constants:
  TLRI: 1000     # the lower rate's interval
  TURI: 500      # the upper rate's interval
  TAVI: 150      # from an atrial event to the ventricular pace
  TPVARP: 250    # after a ventricular event: the atrium's refractory period,
  TPVAB: 50      # the part of it that is blanked,
  TVRP: 320      # and the ventricle's refractory period

clocks: [clk]    # since the last ventricular event

automata:
  LRI:
    locations: [Wait, Sensed]
    clocks: [t]
    edges:
      - {from: Wait, when: t >= TLRI - TAVI, emit: AP, do: t := 0}
      - {from: Wait or Sensed, on: VS or VP, do: t := 0, to: Wait}
      - {from: Wait, on: AS, to: Sensed}

  AVI:
    locations: [Idle, Delay, Hold]
    clocks: [t]
    edges:
      - {from: Idle, on: AS or AP, do: t := 0, to: Delay}
      - {from: Delay, when: t >= TAVI and clk >= TURI, emit: VP, to: Idle}
      - {from: Delay, when: t >= TAVI and clk < TURI, to: Hold}
      - {from: Hold, when: clk >= TURI, emit: VP, to: Idle}
      - {from: Delay or Hold, on: VS, to: Idle}

  URI:
    edges:
      - {on: VS or VP, do: clk := 0}

  PVARP:
    locations: [Idle, Got, Blank, Refractory, Late]
    clocks: [t]
    edges:
      - {from: Idle, on: VS or VP, do: t := 0, to: Blank}
      - {from: Idle, on: Aget, to: Got}
      - {from: Got, emit: AS, to: Idle}
      - {from: Blank, when: t >= TPVAB, to: Refractory}
      - {from: Refractory, when: t >= TPVARP, to: Idle}
      - {from: Refractory, on: Aget, to: Late}
      - {from: Late, emit: AR, to: Refractory}

  VRP:
    locations: [Idle, Got, Refractory]
    clocks: [t]
    edges:
      - {from: Idle, on: VP, do: t := 0, to: Refractory}
      - {from: Idle, on: Vget, to: Got}
      - {from: Got, emit: VS, do: t := 0, to: Refractory}
      - {from: Refractory, when: t >= TVRP, to: Idle}

# What programs the pacemaker stub. Replace it with your device's command.
command:
  namespaces: {s: 'http://www.w3.org/2003/05/soap-envelope', d: 'urn:example:device'}
  match: /s:Envelope/s:Body/d:setTimers
  fields: {TLRI: 'd:TLRI', TURI: 'd:TURI', TAVI: 'd:TAVI', TPVARP: 'd:TPVARP', TPVAB: 'd:TPVAB', TVRP: 'd:TVRP'}
