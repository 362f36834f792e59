name: logit
description: Logit choices among large values, and with an option that is infeasible.
periods:
  - period:
      name: once
      stages:
        - pick:
            symbols:
              prestate: {x: "@in R"}
              states: {x: "@in R"}
              controls: {d: "@in {first, second}"}
              parameters: [scale]
            equations:
              constraints: x*(d == second) >= 0
              cntn_to_dcsn_mover:
                Bellman: V = max_{d}(abs(x) - (d == second); scale)
calibration: {scale: 1}
