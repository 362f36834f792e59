name: tide
description: An AR1 chain that starts far above its nodes.
periods:
  - period:
      name: year
      stages:
        - float:
            symbols:
              prestate: {z_pre: "@in R"}
              states: {z: "@in R"}
              poststates: {z: "@in R"}
              exogenous:
                z: ["@in R", "@dist AR1(rho, sigma)"]
              parameters: [rho, sigma]
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = z + 0.9*V[>]
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{z}(V)
    repeat: inf
twisters:
  - {z: z_pre}
initial: {z_pre: 5}
calibration:
  parameters: {rho: 0.5, sigma: 0.2}
  settings: {n_nodes: 5}
