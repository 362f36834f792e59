name: growth
description: Brock and Mirman, with a budget that is not linear in the state.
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
              parameters: [beta, alpha]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m^alpha - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
    repeat: inf
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.95, alpha: 0.36}
  settings: {n_a: 300, a_max: 1}
