name: dollars_grid
description: Saving on a finite grid in dollars, where values are about 1e-14.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {k: "@in {0, 10000, ..., 400000}", e_pre: "@in {0, 1}"}
              states: {k: "@in {0, 10000, ..., 400000}", e: "@in {0, 1}"}
              controls: {s: "@in {0, 10000, ..., 400000}"}
              poststates: {a: "@in {0, 10000, ..., 400000}", e: "@in {0, 1}"}
              exogenous:
                e: ["@in {0, 1}", "@dist MarkovChain(Pi)"]
              parameters: [beta, R, rho, ys, Pi]
            equations:
              dcsn_to_cntn_transition: |
                a = s
              constraints: |
                s < R*k + ys[e]
              cntn_to_dcsn_mover:
                Bellman: |
                  c = R*k + ys[e] - s
                  V = max_{s}(c^(1 - rho)/(1 - rho) + beta*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{e|e_pre}(V)
    repeat: inf
twisters:
  - {a: k, e: e_pre}
calibration:
  parameters: {beta: 0.96, R: 1.03, rho: 4, ys: [25000, 75000], Pi: [[0.8, 0.2], [0.1, 0.9]]}
