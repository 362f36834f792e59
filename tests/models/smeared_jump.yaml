name: smeared_jump
description: Saving comes first, and then the choice whether to work in the last period.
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
              parameters: [shift]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + shift + V[>]}
    repeat: 1
twisters:
  - {a: b}
terminal:
  V_terminal: max(log(b + 1) - 2*log(1.25), log(b))
calibration:
  parameters: {shift: 0}
  settings: {n_a: 200, a_max: 20}
