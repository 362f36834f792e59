name: worker
description: Branches, a Markov shock, EGM and a search, for faults that only show at run time.
periods:
  - period:
      name: year
      stages:
        - choose:
            symbols:
              prestate: {k: "@in R+", y_pre: "@in {0, 1}"}
              states: {m: "@in R+", y: "@in {0, 1}"}
              poststates:
                live: {w: "@in R+", y: "@in {0, 1}"}
                die: {estate: "@in R+"}
              exogenous: {y: ["@in {0, 1}", "@dist MarkovChain(Pi)"]}
              parameters: {µ: "@in (0, 1]", survival: , wages: "@in R++^2", Pi: , tax: "@in [0, 1)^n", n: }
            equations:
              arvl_to_dcsn_transition: m = k + wages[y]*(1 - tax[0])
              dcsn_to_cntn_transition: {live: w = m, die: estate = m}
              cntn_to_dcsn_mover: V = µ*(survival*V[>][live] + (1 - survival)*V[>][die])
              dcsn_to_arvl_mover: V[<] = E_y(V)
        - épargne:
            symbols:
              prestate: {w: "@in R+", y: "@in {0, 1}"}
              states: {w: "@in R+", y: "@in {0, 1}"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R+", y: "@in {0, 1}"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: a = w - c
              cntn_to_dcsn_mover: V = max_c(log(c) + beta*V[>])
        - bequest:
            symbols:
              prestate: {estate: "@in R+"}
              states: {estate: "@in R+"}
              controls: {gift: "@in [0, 1]"}
              parameters: [safety]
            equations:
              cntn_to_dcsn_mover: V = max_gift(sqrt(estate + safety) + tanh(gift*estate) - (gift - 0.5)^4 - gift^2)
    repeat: T
twisters:
  - {a: k, y: y_pre}
initial: {k: 1, y_pre: 0}
calibration:
  parameters:
    T: 3
    µ: 1
    rate: 0.04
    beta: 1/sqrt(1 + rate)^2
    wages: [0.5, 1.5]
    Pi: [[0.9, 0.1], [0.2, 0.8]]
    n: 1
    tax: [0]
    safety: 1
  schedules:
    survival: [0.9, 0.8, 0.5, 0.5]
  settings: {n_a: 20, a_max: 10, n_estate: 10}
