name: interest_wedge
description: Borrowing costs more than saving pays, so some hold exactly nothing.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in [-0.5, inf)"}
              states: {m: "@in R+"}
              poststates: {a: "@in [-0.5, inf)"}
              controls: {c: "@in R++"}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = ifelse(b >= 0, 1, 1.3)*b + 1
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + V[>]}
    repeat: 2
twisters:
  - {a: b}
terminal:
  V_terminal: ifelse(b >= 0, 0, -inf)
calibration:
  parameters: {}
  settings: {n_a: 12, a_max: 20}
