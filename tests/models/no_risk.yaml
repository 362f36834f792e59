name: no_risk
description: A lognormal income whose risk may vanish.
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
              exogenous: {y: ["@in R++", "@dist LogNormal(0, sd)"]}
              parameters: [beta, sd]
            equations:
              arvl_to_dcsn_transition: m = 1.03*b + y
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
              dcsn_to_arvl_mover: {Bellman: "V[<] = E_y(V)"}
    repeat: 2
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.96, sd: 0}
  settings: {n_a: 200, a_max: 20}
