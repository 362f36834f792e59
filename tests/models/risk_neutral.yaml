name: risk_neutral
description: Linear utility, which EGM cannot solve.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R+"}
              poststates: {a: "@in R+"}
              parameters: [beta, R, y, rho]
            equations:
              arvl_to_dcsn_transition: m = R*k + y
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(c^(1 - rho)/(1 - rho) + beta*V[>])
    repeat: 3
twisters:
  - {a: k}
calibration:
  parameters: {beta: 0.96, R: 1.1, y: 1, rho: 0}
  settings: {a_max: 30}
