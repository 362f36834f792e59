name: credit_closes
description: A borrowing limit that tightens, so that debt from before lies below the new limit.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R"}
              states: {k: "@in R"}
              controls: {c: "@in R++", n: "@in [0, 1]"}
              poststates: {a: "@in [limit, inf)"}
              parameters: [beta, R, w, limit]
            equations:
              dcsn_to_cntn_transition: |
                a = R*k + w*n - 0.5*max(w*n - 1, 0) - c
              cntn_to_dcsn_mover:
                Bellman: |
                  V = max_{c, n}(log(c) - n^2 + beta*V[>])
    repeat: 2
twisters:
  - {a: k}
calibration:
  parameters: {beta: 0.96, R: 1.03}
  schedules: {w: [0.3, 3], limit: [-1, 0]}
  settings: {a_max: 10}
