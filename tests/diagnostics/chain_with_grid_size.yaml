symbols:
  prestate: {z_pre: "@in R"}
  states: {z: "@in R"}
  poststates: {z: "@in R"}
  exogenous:
    z: ["@in R", "@dist AR1(0.9, 0.1)"]
equations:
  cntn_to_dcsn_mover: V = exp(z) + 0.9*V[>]
  dcsn_to_arvl_mover: V[<] = E_{z}(V)
twisters: [{z: z_pre}]
calibration: {n_z: 21}
