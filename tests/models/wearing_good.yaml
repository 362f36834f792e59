name: wearing_good
description: A stock that wears, so that each row reads between two rows of the next period. The value is linear in it.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+", stock: "@in [0, 5]", e: "@in {1, 2, 3}"}
              states: {m: "@in R+", d: "@in [0, 5]", e: "@in {1, 2, 3}"}
              poststates: {a: "@in R+", d: "@in [0, 5]", e: "@in {1, 2, 3}"}
              controls: {c: "@in R++"}
              exogenous:
                R: ["@in R++", "@dist LogNormal(0.02, 0.1)"]
              parameters: [beta, kept]
            equations:
              arvl_to_dcsn_transition: |
                m = R*b
                d = kept*stock
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover: V = max_c{log(c) + beta*V[>]}
              dcsn_to_arvl_mover: V[<] = E_R(V)
    repeat: 2
twisters:
  - {a: b, d: stock}
terminal:
  V_terminal: e*(log(b) + stock)
calibration:
  parameters: {beta: 0.95, kept: 0.7}
  settings: {n_a: 300, a_max: 20, n_d: 21, n_nodes: 3}
