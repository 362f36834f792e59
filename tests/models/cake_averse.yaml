name: cake_averse
description: Cake eating at a risk aversion of 10, where V spans 60 orders of magnitude.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R+"}
              parameters: [beta, R, rho]
            equations:
              arvl_to_dcsn_transition: m = R*k
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(c^(1 - rho)/(1 - rho) + beta*V[>])
    repeat: inf
twisters:
  - {a: k}
calibration:
  parameters: {beta: 0.96, R: 1, rho: 10}
  settings: {a_max: 10}
