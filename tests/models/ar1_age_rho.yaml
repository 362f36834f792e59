name: ar1_age_rho
description: An AR1 whose persistence rises with age, from a first value that may be drawn.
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
initial: {z_pre: "@dist Normal(first_mean, first_sd)"}
calibration:
  parameters: {beta: 0.96, sd: 0.1, first_mean: 0, first_sd: 0}
  schedules: {rho: [0.7, 0.8, 0.9, 0.95, 0.98]}
