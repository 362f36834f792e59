name: units
description: A saver with a choice of work, in any unit of money and with any scale of utility.
periods:
  - period:
      name: year
      stages:
        - work:
            symbols:
              prestate: {k: "@in R+"}
              states: {k: "@in R+"}
              controls: {d: "@in {0, 1}"}
              poststates: {cash: "@in R+"}
              exogenous: {wage: ["@in R++", "@dist LogNormal(0, 0.3)"]}
              parameters: [unit, scale]
            equations:
              dcsn_to_cntn_transition: cash = 1.03*k + unit*(0.3 + d*wage)
              cntn_to_dcsn_mover: V = max_{d}(-0.6*scale*d + V[>])
              dcsn_to_arvl_mover: V[<] = E_{wage}(V)
        - consume:
            symbols:
              prestate: {cash: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R+"}
              parameters: [scale]
            equations:
              arvl_to_dcsn_transition: m = cash
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover: V = max_{c}(scale*log(c) + 0.96*V[>])
    repeat: 4
  - period:
      name: old_age
      stages:
        - rest:
            symbols:
              prestate: {k: "@in R+"}
              states: {k: "@in R+"}
              poststates: {a: "@in R+"}
              parameters: [unit, scale]
            equations:
              dcsn_to_cntn_transition: a = 0.7*k
              cntn_to_dcsn_mover: V = scale*log(0.3*k + 0.3*unit) + 0.96*V[>]
    repeat: 4
twisters:
  - {a: k}
initial: {k: 2*unit}
calibration: {unit: 1, scale: 1, a_max: 20*unit, n_a: 60}
