name: ar1_eras
description: An AR1 that starts by type, rests for a while, and then goes on for ever under another law.
periods:
  - period: &drawing
      name: year
      stages:
        - draw:
            symbols:
              prestate: {z_pre: "@in R", kind: "@in {0, 1}"}
              states: {z: "@in R"}
              poststates: {z: "@in R"}
              exogenous:
                z: ["@in R", "@dist AR1(rho, sd)"]
              parameters: [rho, sd, beta]
            equations:
              cntn_to_dcsn_mover: V = z^2 + beta*V[>]
              dcsn_to_arvl_mover: V[<] = E_{z|z_pre}(V)
    repeat: 2
  - period:
      name: pause
      stages:
        - rest:
            symbols:
              prestate: {z_pre: "@in R"}
              states: {z: "@in R"}
              poststates: {z: "@in R"}
              parameters: [beta]
            equations:
              arvl_to_dcsn_transition: z = z_pre
              cntn_to_dcsn_mover: V = z^2 + beta*V[>]
    repeat: 2
  - {period: *drawing, repeat: inf, calibration: {rho: late_rho, sd: late_sd}}
twisters:
  - {z: z_pre}
initial: {kind: "@dist Bernoulli(0.5)", z_pre: 0.1 + 0.2*kind}
calibration:
  parameters: {beta: 0.96, rho: 0.9, sd: 0.1, late_rho: 0.5, late_sd: 0.3}
