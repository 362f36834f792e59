name: awkward_names
description: Names that C has other uses for, and the precedence of operators.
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
              parameters: [β, gamma, y0, int, now, NAN, n, i]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + β*V[>]} + gamma*y0*int*now*NAN + n*i + -2^2 + 1/2
    repeat: 1
twisters:
  - {a: b}
calibration:
  parameters: {β: 0.96, gamma: 2, y0: 3, int: 5, now: 7, NAN: 11, n: 13, i: 17}
  settings: {n_a: 200, a_max: 20}
