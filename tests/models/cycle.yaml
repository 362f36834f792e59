name: cycle
description: Liquid savings and an account that costs a fee to touch, on grids so coarse that the iteration cycles.
periods:
  - period:
      name: year
      stages:
        - choose:
            kind: branching
            symbols:
              spaces: {Xe: "@def {0, 1, 2}"}
              prestate: {b: "@in R+", a: "@in R+", e_pre: "@in Xe"}
              states: {b: "@in R+", a: "@in R+", e: "@in Xe"}
              poststates:
                keep: {m: "@in R+", n: "@in R+", e: "@in Xe"}
                adjust: {x: "@in R+", e: "@in Xe"}
              controls: {move: "@in {keep, adjust}"}
              exogenous:
                e: ["@in Xe", "@dist MarkovChain(Pi)"]
              parameters: [Ra, Rb, fee, income, Pi]
            equations:
              dcsn_to_cntn_transition:
                keep: |
                  m = Rb*b + income[e]
                  n = Ra*a
                adjust: x = Rb*b + Ra*a + income[e] - fee
              cntn_to_dcsn_mover:
                Bellman: V = max_{move}(V[>][keep], V[>][adjust])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{e|e_pre}(V)
        - keep:
            symbols:
              prestate: {m: "@in R+", n: "@in R+"}
              states: {m: "@in R+", n: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {b_next: "@in R+", a_next: "@in R+"}
              parameters: [beta, rho]
            equations:
              dcsn_to_cntn_transition: |
                b_next = m - c
                a_next = n
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(c^(1 - rho)/(1 - rho) + beta*V[>])
        - adjust:
            symbols:
              prestate: {x: "@in R+"}
              states: {x: "@in R+"}
              controls: {c: "@in R++", ap: "@in R+"}
              poststates: {b_next: "@in R+", a_next: "@in R+"}
              parameters: [beta, rho]
            equations:
              dcsn_to_cntn_transition: |
                b_next = x - c - ap
                a_next = ap
              cntn_to_dcsn_mover:
                Bellman: V = max_{c, ap}(c^(1 - rho)/(1 - rho) + beta*V[>])
    repeat: inf
twisters:
  - {b_next: b, a_next: a, e: e_pre}
calibration:
  parameters:
    beta: 0.94
    rho: 2
    Ra: 1.05
    Rb: 1
    fee: 0.05
    income: [0.5, 0.9, 1.7]
    Pi: [[0.9025, 0.095, 0.0025], [0.0475, 0.905, 0.0475], [0.0025, 0.095, 0.9025]]
  settings: {n_b: 50, b_max: 75, n_a: 50, a_max: 60, max_iter: 1000}
