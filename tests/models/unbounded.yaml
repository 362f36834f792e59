name: unbounded
description: Nothing stops endless borrowing in the last period.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R"}
              states: {m: "@in R"}
              poststates: {a: "@in R"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: -max(b, 0)
calibration:
  parameters: {beta: 0.96}
  settings: {n_a: 200, a_max: 20}
