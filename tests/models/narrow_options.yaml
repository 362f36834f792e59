name: narrow_options
description: Eight licences with a price and a bonus, three of which are the best only on a narrow band of cash.
periods:
  - period:
      name: once
      stages:
        - save:
            symbols:
              states: {m: "@in R+"}
              prestate: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover: V = max_c{log(c) + beta*V[>]}
        - buy:
            symbols:
              states: {a: "@in R+"}
              prestate: {a: "@in R+"}
              poststates: {x: "@in R++", k: "@in {1, ..., 8}"}
              controls: {j: "@in {1, ..., 8}"}
              parameters: [price, bonus]
            equations:
              dcsn_to_cntn_transition: |
                x = a - price[j]
                k = j
              cntn_to_dcsn_mover: V = max_j{bonus[j] + V[>]}
        - spend:
            symbols:
              states: {x: "@in R++", k: "@in {1, ..., 8}"}
              prestate: {x: "@in R++", k: "@in {1, ..., 8}"}
              poststates: {b: "@in R+", k: "@in {1, ..., 8}"}
              controls: {d: "@in R++"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: b = x - d
              cntn_to_dcsn_mover: V = max_d{log(d) + beta*V[>]}
terminal:
  V_terminal: (0.95 + 0.05*k)*log(m)
calibration:
  parameters:
    beta: 0.95
    price: [0, 0.4, 0.5, 1.1, 1.2, 2, 2.5, 4]
    bonus: [0.0, 0.98062147, 1.317292341, 2.187821807, 2.378337448, 2.94286584, 3.141162495, 3.965224887]
  settings: {n_a: 3000, a_max: 12, n_b: 800, b_max: 12}
