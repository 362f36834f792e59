name: natural_limit_log
description: Only the natural limit stops borrowing, and the grid starts below it.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R"}
              states: {m: "@in R"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R"}
              exogenous:
                j: ["@in {0, 1}", "@dist Distribution(p)"]
              parameters: [ys, p]
            equations:
              arvl_to_dcsn_transition: m = k + ys[j]
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(log(c) + V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{j}(V)
  - period:
      name: last_year
      stages:
        - last:
            symbols:
              prestate: {k: "@in R"}
              states: {m: "@in R"}
              controls: {c: "@in (0, m]"}
              exogenous:
                j: ["@in {0, 1}", "@dist Distribution(p)"]
              parameters: [ys, p]
            equations:
              arvl_to_dcsn_transition: m = k + ys[j]
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(log(c))
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{j}(V)
twisters:
  - {a: k}
calibration:
  parameters: {ys: [0.5, 1.5], p: [0.5, 0.5]}
  settings: {a_min: -1, a_max: 10}
