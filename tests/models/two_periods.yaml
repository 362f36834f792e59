name: two_periods
description: Log utility, an income in the second period and no borrowing.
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
              parameters: [beta, r, R, y]
            equations:
              arvl_to_dcsn_transition: m = R*b + y
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
    repeat: 2
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.96, r: 0.03, R: 1 + r, y: 1}
  settings: {n_a: 10, a_min: 0, a_max: 20}
