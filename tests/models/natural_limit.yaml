name: natural_limit
description: Borrowing is limited only by the worst income.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R"}
              states: {m: "@in R"}
              poststates: {a: "@in R"}
              controls: {c: "@in R++"}
              exogenous: {high: ["@in {0, 1}", "@dist Bernoulli(0.5)"]}
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b + 0.5 + high
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + V[>]}
              dcsn_to_arvl_mover: {Bellman: "V[<] = E_high(V)"}
    repeat: 2
twisters:
  - {a: b}
terminal:
  V_terminal: ifelse(b >= 0, 0, -inf)
calibration:
  parameters: {}
  settings: {n_a: 2000, a_max: 5}
