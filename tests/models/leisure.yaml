name: leisure
description: Consumption and hours in one Cobb-Douglas basket, with a corner at no work.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++", h: "@in [0, 1]"}
              parameters: [beta, rho]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m + 2*h - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c, h}((c^0.4*(1 - h)^0.6)^(1 - rho)/(1 - rho) + beta*V[>])
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: -2/(b + 0.5)
calibration:
  parameters: {beta: 0.96, rho: 3}
  settings: {n_a: 1000, a_max: 20}
