name: pole
description: A value that is infinite at 0, which is no node.
periods:
  - period:
      name: once
      stages:
        - look:
            symbols:
              prestate: {x: "@in R"}
              states: {x: "@in R"}
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = 1/x^2
calibration:
  settings: {n_x: 2, x_min: -1, x_max: 1}
