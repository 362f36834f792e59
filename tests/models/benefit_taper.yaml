name: benefit_taper
description: A benefit is withdrawn faster than assets pay, so the continuation value falls over a stretch.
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
              parameters: [beta, R, y, B, tau, k0]
            equations:
              arvl_to_dcsn_transition: m = R*k + y + min(B, max(0, B - tau*(k - k0)))
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(log(c) + beta*V[>])
    repeat: T
twisters:
  - {a: k}
calibration:
  parameters: {T: 4, beta: 0.96, R: 1.03, y: 0.1, B: 0.9, tau: 1.5, k0: 1}
  settings: {a_max: 40}
