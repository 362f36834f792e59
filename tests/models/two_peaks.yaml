name: two_peaks
description: An objective with two peaks, whose order changes with the state.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in [0, 1]"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m
              cntn_to_dcsn_mover:
                Bellman: V = max_c{exp(-50*(c - 0.2)^2) + m*exp(-200*(c - 0.8)^2) + V[>]}
    repeat: 1
twisters:
  - {a: b}
calibration:
  parameters: {}
  settings: {n_a: 200, a_max: 20}
