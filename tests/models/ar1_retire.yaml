name: ar1_retire
description: An AR1 whose innovations stop at retirement.
periods:
  - period:
      name: year
      stages:
        - draw:
            symbols:
              prestate: {z_pre: "@in R"}
              states: {z: "@in R"}
              poststates: {z: "@in R"}
              exogenous:
                z: ["@in R", "@dist AR1(rho, sd)"]
              parameters: [rho, sd, beta]
            equations:
              cntn_to_dcsn_mover:
                Bellman: |
                  V = z^2 + beta*V[>]
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{z|z_pre}(V)
    repeat: 5
twisters:
  - {z: z_pre}
initial: {z_pre: 0}
calibration:
  parameters: {beta: 0.96, rho: 0.95}
  schedules: {sd: [0.15, 0.15, 0.15, 0, 0]}
