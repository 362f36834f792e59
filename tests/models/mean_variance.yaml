name: mean_variance
description: A reward in closed form, with the state inside its bound.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in [0, m]"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m
              cntn_to_dcsn_mover:
                Bellman: V = max_c{0.06*c - 0.02*c^2 + V[>]}
    repeat: 1
twisters:
  - {a: b}
calibration:
  parameters: {}
  settings: {n_a: 200, a_max: 20}
