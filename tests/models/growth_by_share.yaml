name: growth_by_share
description: Brock and Mirman, with the share that is saved as the control.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {s: "@in [0, 1]"}
              parameters: [beta, alpha]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = s*m^alpha
              cntn_to_dcsn_mover:
                Bellman: V = max_s{log((1 - s)*m^alpha) + beta*V[>]}
    repeat: inf
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.95, alpha: 0.36}
  settings: {n_a: 300, a_max: 1}
