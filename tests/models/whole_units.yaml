name: whole_units
description: A whole number of units is sold, up to the stock.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {b: "@in Z+"}
              states: {m: "@in Z+"}
              poststates: {a: "@in Z+"}
              controls: {c: "@in Z+"}
              parameters: [beta]
            equations:
              arvl_to_dcsn_transition: m = b
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{sqrt(c) + beta*V[>]}
    repeat: 3
twisters:
  - {a: b}
calibration:
  parameters: {beta: 0.96}
  settings: {a_max: 12}
