name: epstein_zin
description: Recursive utility with a risky return.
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
              exogenous: {z: ["@in {0, 1}", "@dist Bernoulli(0.5)"]}
              parameters: [beta, rho, gamma]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = (m - c)*(0.9 + 0.3*z)
              cntn_to_dcsn_mover:
                Bellman: V = max_c{((1 - beta)*c^rho + beta*E_z(V[>]^(1 - gamma))^(rho/(1 - gamma)))^(1/rho)}
    repeat: inf
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.9, rho: -1, gamma: 5}
  settings: {n_a: 200, a_max: 20}
