name: no_closed_inverse
description: A marginal utility that has no closed inverse.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + sqrt(c) + beta*V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: 2*log(b + 1)
calibration:
  parameters: {beta: 0.96}
  settings: {n_a: 1000, a_max: 20}
