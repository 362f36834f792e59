name: drift
description: Everyone saves the same amount, on the nodes 0, 1 and 2.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {a: "@in R+"}
              states: {a: "@in R+"}
              poststates: {b: "@in R+"}
              parameters: [saved]
            equations:
              dcsn_to_cntn_transition: b = saved
              cntn_to_dcsn_mover:
                Bellman: V = a + 0.9*V[>]
    repeat: inf
twisters:
  - {b: a}
calibration:
  parameters: {saved: 2.5}
  settings: {n_a: 3, a_min: 0, a_max: 2, a_spacing: 1}
