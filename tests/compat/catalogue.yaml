name: catalogue
description: Each quadrature rule, elementary function and kind of variable once, and then a Markov chain for ever.
periods:
  - period:
      name: first
      stages:
        - draw:
            symbols:
              prestate: {x: "@in [0.5, 2]", z_pre: "@in R", unused: "@in R+"}
              states: {x: "@in [0.5, 2]", z_pre: "@in R", unused: "@in R+"}
              poststates: {y: "@in [0.5, 2]"}
              exogenous:
                n1: ["@in R", "@dist Normal(1, 2)"]
                n2: ["@in R", "@dist Normal(2, 1)"]
                n3: ["@in R", "@dist Normal(3, 1)"]
                u1: ["@in R", "@dist Uniform(0, 3)"]
                u2: ["@in R", "@dist Uniform(0, 2)"]
                z: ["@in R", "@dist AR1(0.5, 0.1)"]
              parameters: [p]
            equations:
              dcsn_to_cntn_transition: y = x
              cntn_to_dcsn_mover: |
                functions = tanh(x) + expm1(x) + log1p(x) + normal_cdf(x) + (x^(1 - p) - 1)/(1 - p)
                constants = normal_cdf(p) + (3^(1 - p) - 1)/(1 - p)
                normal = E_n1(n1^2) + E_n2(n2) + E_n3(n3)
                uniform = E_u1(u1^2) + E_u2(u2)
                V = functions + constants + normal + uniform + E_{z|z_pre}(z) + V[>]
        - pick:
            kind: branching
            symbols:
              prestate: {y: "@in [0.5, 2]"}
              states: {y: "@in [0.5, 2]"}
              controls: {d: "@in {work, rest}"}
              poststates:
                work: {worked: "@in {0, 1}"}
                rest: {days: "@in Z+"}
            equations:
              dcsn_to_cntn_transition:
                work: worked = 1
                rest: days = 3
              cntn_to_dcsn_mover: V = max_d(y + V[>][work], V[>][rest]; 2)
        - leave:
            symbols:
              prestate: {days: "@in Z+"}
              states: {days: "@in Z+"}
              controls: {s: "@in linspace(0, 1, 5)", mood: "@in {calm, busy}"}
            equations:
              cntn_to_dcsn_mover: V = max_{s, mood}(days - (s - 0.25)^2 + (mood == busy))
  - period:
      name: later
      stages:
        - live:
            symbols:
              prestate: {was: "@in {0, 1}"}
              states: {works: "@in {0, 1}", luck: "@in R"}
              poststates: {worked: "@in {0, 1}"}
              exogenous:
                gift: ["@in R", "@dist Uniform(0, 0.5)"]
                noise: ["@in R", "@dist Normal(0, 0.1)"]
                works: ["@in {0, 1}", "@dist MarkovChain(P)"]
              parameters: [P]
            equations:
              arvl_to_dcsn_transition: luck = gift + noise
              dcsn_to_cntn_transition: worked = works
              cntn_to_dcsn_mover: V = works + luck + 0.5*V[>]
              dcsn_to_arvl_mover: V[<] = E_{gift, noise}(E_{works|was}(V))
    repeat: inf
twisters:
  - {worked: was}
initial: {x: 1, z_pre: 0, unused: 0}
methods:
  - stage: draw
    methods:
      - {on: E_n1, schemes: [{scheme: expectation, method: !gauss-legendre , settings: {n_nodes: 40}}]}
      - {on: E_n2, schemes: [{scheme: expectation, method: !equiprobable , settings: {n_nodes: 2}}]}
      - {on: E_n3, schemes: [{scheme: expectation, method: !gauss-hermite , settings: {n_nodes: 2}}]}
      - {on: E_u1, schemes: [{scheme: expectation, method: !gauss-legendre , settings: {n_nodes: 2}}]}
      - {on: E_u2, schemes: [{scheme: expectation, method: !equiprobable , settings: {n_nodes: 2}}]}
calibration:
  parameters: {p: 2, P: [[0.8, 0.2], [0.3, 0.7]]}
  settings: {days_max: 5, luck_min: -1, luck_max: 1}
