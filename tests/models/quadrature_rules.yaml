name: quadrature_rules
description: The mean of one formula under the rules that sample or that make a chain.
periods:
  - period:
      name: once
      stages:
        - draw:
            symbols:
              prestate: {z_pre: "@in R"}
              states: {z_pre: "@in R"}
              exogenous:
                x: ["@in R", "@dist Normal(1, 2)"]
                u: ["@in R", "@dist Uniform(0, 6)"]
                z: ["@in R", "@dist AR1(0.5, 0.1)"]
              settings: [draws, states]
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = E_x(x^2) + E_u(u) + 1000*E_{z|z_pre}(z)
methods:
  - stage: draw
    methods:
      - {on: E_x, schemes: [{scheme: expectation, method: !monte-carlo , settings: {n_nodes: draws}}]}
      - {on: E_u, schemes: [{scheme: expectation, method: !monte-carlo , settings: {n_nodes: draws}}]}
      - {on: E_z, schemes: [{scheme: expectation, method: !tauchen , settings: {n_nodes: states}}]}
calibration:
  settings: {draws: 400000, states: 201}
