name: box_cox
description: CRRA utility in the form that has a limit at rho = 1.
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
              parameters: [beta, rho]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{(c^(1 - rho) - 1)/(1 - rho) + beta*V[>]}
    repeat: 2
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.96, rho: 2}
  settings: {n_a: 200, a_max: 20}
