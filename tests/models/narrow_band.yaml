name: narrow_band
description: Saving is feasible only in a band that a coarser grid would miss.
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
              parameters: []
            equations:
              arvl_to_dcsn_transition: m = b + 1
              dcsn_to_cntn_transition: a = m - c
              constraints: (a - 1.023)^2 <= 0.011^2
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + 0.9*V[>]}
    repeat: inf
twisters:
  - {a: b}
calibration:
  parameters: {}
  settings: {n_a: 1001, a_max: 10, a_spacing: 1}
