name: consumption_floor
description: A floor on the next cash makes small savings worthless.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = max(b, 1)
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + V[>]}
    repeat: 2
twisters:
  - {a: b}
calibration:
  parameters: {}
  settings: {n_a: 200, a_max: 20}
