name: dollars_search
description: A saver with income in dollars, solved by search. Utility may be given a level.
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
              exogenous:
                j: ["@in {0, 1}", "@dist Distribution(p)"]
              parameters: [beta, R, rho, level, w, ys, p]
            equations:
              arvl_to_dcsn_transition: |
                m = R*k + w*ys[j]
              dcsn_to_cntn_transition: |
                a = m - c
              cntn_to_dcsn_mover:
                Bellman: |
                  V = max_{c}(level + c^(1 - rho)/(1 - rho) + beta*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{j}(V)
    repeat: inf
twisters:
  - {a: k}
calibration:
  parameters: {beta: 0.96, R: 1.03, rho: 3, level: 0, w: 50000, ys: [0.5, 1.5], p: [0.5, 0.5]}
  settings: {a_max: 50*w}
methods:
  - stage: consume
    methods:
      - on: cntn_to_dcsn_mover
        schemes:
          - scheme: bellman_backward
            method: !vfi
