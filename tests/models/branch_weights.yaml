name: branch_weights
description: Weights that are numbers, one of them on a certainty equivalent.
periods:
  - period:
      name: once
      stages:
        - fork:
            kind: branching
            symbols:
              prestate: {x: "@in R"}
              states: {x: "@in R"}
              poststates: {safe: {a: "@in R"}, risky: {b: "@in R"}}
              exogenous: {z: ["@in {0, 1}", "@dist Bernoulli(0.5)"]}
            equations:
              dcsn_to_cntn_transition: {safe: a = x, risky: b = x + z}
              cntn_to_dcsn_mover:
                Bellman: V = 0.18*V[>][safe] + 0.72*(-log(E_z(exp(-2*V[>][risky])))/2)
        - rest:
            symbols: {prestate: {a: "@in R"}, states: {a: "@in R"}}
            equations: {cntn_to_dcsn_mover: {Bellman: V = a}}
        - gamble:
            symbols: {prestate: {b: "@in R"}, states: {b: "@in R"}}
            equations: {cntn_to_dcsn_mover: {Bellman: V = b}}
