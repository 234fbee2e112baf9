# The heart of Lian et al., "Open Source Modeling of Heart Rhythm and Cardiac Pacing", as Barbot,
# Kwiatkowska, Mereacre and Paoletti encoded it. Times are in milliseconds, and potentials in mV.
#
#   SinusNode - Atrium - RA - Junction - AVDelay - RV - Ventricle - Escape
#
# It takes the paces AP and VP, and gives Aget and Vget for a pacemaker to sense.
version: 1

constants:
  SA_d: 850              # the sinus node's period
  SA_phase: 0            # how much of it has passed at the start
  SA_ectopD: 0           # an ectopic source's period; 0 is none. The authors have 10400
  Atr_refrD: 50
  RA_d: 30
  AV_Vr: -90             # the junction's potential at rest, its threshold, and its rise in mV/ms
  AV_Vt: -40
  AV_k4: 0.03
  AV_dV: 50              # what a forward wave adds
  AV_refrDMin: 50
  AV_beta: 250
  AV_tr: 500
  AV_theta: 10
  AV_delta: 10
  AV_anteDMin: 50        # the least forward delay
  AV_retroDMin: 100
  AV_alpha: 150
  AV_tauC: 100
  RV_d: 50
  Vtr_refrD: 200
  VRG_d: 3000            # the escape rhythm's period
  VRG_ectopD: 0          # the authors have 30450

variables: {avDelay: 0, avFirstRefractory: 0, avRefractory: 0}
clocks: [rec]            # the junction's time in recovery

automata:
  SinusNode:
    locations: [Charging, Fired]
    clocks: [t]
    start: t := SA_phase
    edges:
      - {from: Charging, when: t >= SA_d, emit: Abeat, to: Fired}
      - {from: Charging or Fired, on: NextAtrBeat, do: t := 0, to: Charging}

  AtrialEctopic:
    clocks: [t]
    edges:
      - {when: SA_ectopD > 0 and t >= SA_ectopD, emit: Abeat, do: t := 0}

  Atrium:
    locations: [Refractory, Excitable, Beating, Conducting, Reached, Restarting]
    clocks: [t]
    edges:
      - {from: Refractory, when: t >= Atr_refrD, to: Excitable}
      - {from: Excitable, on: AP, to: Conducting}
      - {from: Excitable, on: Abeat, to: Beating}
      - {from: Excitable, on: RAtoAtrium, to: Reached}
      - {from: Beating, emit: Aget, to: Conducting}
      - {from: Conducting, emit: AtriumToRA, to: Restarting}
      - {from: Reached, emit: Aget, to: Restarting}
      - {from: Restarting, emit: NextAtrBeat, do: t := 0, to: Refractory}

  # Waves that meet in a conductor cancel each other.
  RA:
    locations: [Empty, Forward, Backward]
    clocks: [t]
    edges:
      - {from: Empty, on: AtriumToRA, do: t := 0, to: Forward}
      - {from: Empty, on: DelayToRA, do: t := 0, to: Backward}
      - {from: Forward, when: t >= RA_d, emit: RAtoJunction, to: Empty}
      - {from: Forward, on: DelayToRA, to: Empty}
      - {from: Backward, when: t >= RA_d, emit: RAtoAtrium, to: Empty}
      - {from: Backward, on: AtriumToRA, to: Empty}

  Junction:
    locations: [Recovery, Charged, Struck, Refractory]
    clocks: [t, sinceWave]
    edges:
      - from: Recovery
        when: rec >= (AV_Vt - AV_Vr) / AV_k4
        do: &fire >
          avFirstRefractory := AV_refrDMin + AV_beta * (1 - exp(-rec / AV_tr));
          avRefractory := avFirstRefractory; t := 0; sinceWave := 0
        to: Refractory
      - {from: Recovery or Charged, on: RVtoJunction, to: Struck}
      - {from: Recovery, on: RAtoJunction, to: Charged}
      - from: Charged
        when: rec >= (AV_Vt - AV_Vr - AV_dV) / AV_k4
        emit: FiresForward
        do: *fire
        to: Refractory
      - {from: Struck, emit: FiresBackward, do: *fire, to: Refractory}
      - {from: Refractory, when: t >= avRefractory, do: rec := 0, to: Recovery}
      # A wave that is blocked lengthens the block.
      - from: Refractory
        on: RVtoJunction
        do: >
          avRefractory := avRefractory + AV_refrDMin * (sinceWave / avFirstRefractory) ^ AV_theta;
          sinceWave := 0
      - from: Refractory
        on: RAtoJunction
        do: >
          avRefractory := avRefractory + AV_refrDMin * (sinceWave / avFirstRefractory) ^ AV_theta
            * min(1, AV_dV / (AV_Vt - AV_Vr)) ^ AV_delta;
          sinceWave := 0

  AVDelay:
    locations: [Empty, Forward, Backward]
    clocks: [t]
    edges:
      - from: Empty
        on: FiresForward
        do: avDelay := AV_anteDMin + AV_alpha * exp(-rec / AV_tauC); t := 0
        to: Forward
      - from: Empty
        on: FiresBackward
        do: avDelay := AV_retroDMin + AV_alpha * exp(-rec / AV_tauC); t := 0
        to: Backward
      - {from: Forward, when: t >= avDelay, emit: DelayToRV, to: Empty}
      - {from: Backward, when: t >= avDelay, emit: DelayToRA, to: Empty}

  RV:
    locations: [Empty, Forward, Backward]
    clocks: [t]
    edges:
      - {from: Empty, on: DelayToRV, do: t := 0, to: Forward}
      - {from: Empty, on: VentricleToRV, do: t := 0, to: Backward}
      - {from: Forward, when: t >= RV_d, emit: RVtoVentricle, to: Empty}
      - {from: Forward, on: VentricleToRV, to: Empty}
      - {from: Backward, when: t >= RV_d, emit: RVtoJunction, to: Empty}
      - {from: Backward, on: DelayToRV, to: Empty}

  Ventricle:
    locations: [Refractory, Excitable, Beating, Conducting, Reached, Restarting]
    clocks: [t]
    edges:
      - {from: Refractory, when: t >= Vtr_refrD, to: Excitable}
      - {from: Excitable, on: VP, to: Conducting}
      - {from: Excitable, on: Vbeat, to: Beating}
      - {from: Excitable, on: RVtoVentricle, to: Reached}
      - {from: Beating, emit: Vget, to: Conducting}
      - {from: Conducting, emit: VentricleToRV, to: Restarting}
      - {from: Reached, emit: Vget, to: Restarting}
      - {from: Restarting, emit: NextVtrBeat, do: t := 0, to: Refractory}

  Escape:
    locations: [Charging, Fired]
    clocks: [t]
    edges:
      - {from: Charging, when: t >= VRG_d, emit: Vbeat, to: Fired}
      - {from: Charging or Fired, on: NextVtrBeat, do: t := 0, to: Charging}

  VentricularEctopic:
    clocks: [t]
    edges:
      - {when: VRG_ectopD > 0 and t >= VRG_ectopD, emit: Vbeat, do: t := 0}
