name: zero_asset_benefit
description: A benefit for those without assets, so the continuation value jumps exactly at the limit.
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
              parameters: [beta, R]
            equations:
              arvl_to_dcsn_transition: m = R*k + 0.3 + 0.7*(k == 0)
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(log(c) + beta*V[>])
    repeat: T
twisters:
  - {a: k}
calibration:
  parameters: {T: 2, beta: 0.96, R: 1.03}
  settings: {a_max: 40}
