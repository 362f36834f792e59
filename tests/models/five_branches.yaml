name: five_branches
description: A choice among five branches, of which the last two are infeasible below x = 0.
periods:
  - period:
      name: once
      stages:
        - pick:
            symbols:
              prestate: {x: "@in R"}
              states: {x: "@in R"}
              poststates: {a: {}, b: {}, c: {}, d: {y: "@in R+"}, e: {y: "@in R+"}}
              parameters: [scale]
            equations:
              dcsn_to_cntn_transition: {d: y = x, e: y = x}
              cntn_to_dcsn_mover: |
                V = max_{k}(V[>][a], 1 + V[>][b], 1 + V[>][c], x + V[>][d], x + V[>][e]; scale)
calibration: {scale: 1}
