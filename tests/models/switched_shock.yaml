name: switched_shock
description: One shock switches off another that is integrated inside it.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in R+"}
              states: {m: "@in R+"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R+"}
              exogenous:
                idle: ["@in {0, 1}", "@dist Bernoulli(risk)"]
                wage: ["@in R", "@dist Normal(2, 0.2)"]
              parameters: [risk]
            equations:
              arvl_to_dcsn_transition: m = b + ifelse(idle == 1, 0.5, wage)
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{-exp(-c) + V[>]}
              dcsn_to_arvl_mover: {Bellman: "V[<] = E_{idle,wage}(V)"}
    repeat: 2
twisters:
  - {a: b}
calibration:
  parameters: {risk: 0.1}
  settings: {n_a: 200, a_max: 10}
