name: bounded_control
description: Both bounds of the control bind somewhere, and too much cash is a burden.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in [0.2, 2]"}
              parameters: [beta]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(1 + c) + beta*V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: 2*log(b + 0.5) - 0.3*b
calibration:
  parameters: {beta: 0.96}
  settings: {n_a: 1000, a_max: 20}
