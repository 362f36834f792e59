name: exactly_affordable
description: Three units cost all the cash, although 0.3 - 3*0.1 is below 0 in floating point.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in {0, ..., 5}"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - 0.1*c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{c + V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: sqrt(b)
calibration:
  parameters: {}
  settings: {n_a: 200, a_max: 20}
