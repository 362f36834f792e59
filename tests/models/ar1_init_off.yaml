name: ar1_init_off
description: An AR1 that starts between two nodes of its stationary chain.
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
    repeat: 3
twisters:
  - {z: z_pre}
initial: {z_pre: first}
calibration:
  parameters: {beta: 0.96, rho: 0.95, sd: 0.1, first: 0.13}
