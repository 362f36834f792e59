name: saver
description: Two periods with log utility. In the first, c = min(m, (m + y/R)/(1 + beta)).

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
              parameters: [beta, R, y]
            equations:
              arvl_to_dcsn_transition: m = R*k + y
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + beta*V[>]}
    repeat: 2
twisters:
  - {a: k}
initial: {k: 3}

calibration:
  parameters: !include prices.yaml
  settings: {n_a: 100, a_min: 0, a_max: 20}
