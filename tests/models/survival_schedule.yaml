name: survival_schedule
description: Survival falls with age.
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
              parameters: [survival]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + survival*V[>]}
    repeat: T
twisters:
  - {a: b}
calibration:
  parameters: {T: 3}
  settings: {n_a: 200, a_max: 20}
  schedules:
    survival: [0.5, 0.8, 0]
