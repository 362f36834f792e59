name: saver
description: Saving with two independent shocks to income.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++"}
              exogenous:
                wage: ["@in R++", "@dist LogNormal(0, s)"]
                gift: ["@in [0, 1]", "@dist Uniform(0, 1)"]
              parameters: [beta, R, s]
            equations:
              arvl_to_dcsn_transition: m = R*k + wage + gift
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{wage, gift}(V)
    repeat: T
twisters:
  - {a: k}
initial: {k: k0}
calibration:
  parameters: {T: 6, beta: 0.96, R: 1.03, s: 0.3, k0: 2}
  settings: {n_a: 200, a_min: 0, a_max: 30, n_nodes: 3}
