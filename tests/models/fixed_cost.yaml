name: fixed_cost
description: A cost of any change, which only the one point of no change avoids.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R"}
              states: {m: "@in R"}
              poststates: {a: "@in R"}
              controls: {c: "@in R"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{-0.3*(c != 0) + V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: -(b - 2)^2
calibration:
  parameters: {}
  settings: {n_a: 50, a_min: -5, a_max: 5}
