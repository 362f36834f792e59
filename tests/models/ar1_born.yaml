name: ar1_born
description: An AR1 whose first value is drawn in a period of its own.
periods:
  - period:
      name: birth
      stages:
        - draw:
            symbols:
              prestate: {z_pre: "@in R"}
              states: {z: "@in R"}
              poststates: {z: "@in R"}
              exogenous:
                z: ["@in R", "@dist Normal(0, 0.3)"]
              parameters: [beta]
            equations:
              cntn_to_dcsn_mover:
                Bellman: |
                  V = z^2 + beta*V[>]
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{z}(V)
    repeat: 1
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
initial: {z_pre: 0}
calibration:
  parameters: {beta: 0.96, rho: 0.95, sd: 0.1}
