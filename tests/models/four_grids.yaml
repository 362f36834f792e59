name: four_grids
description: Four real states, each with a reward that is linear.
periods:
  - period:
      name: year
      stages:
        - decay:
            symbols:
              prestate: &four {w: "@in [0, 1]", x: "@in [0, 1]", y: "@in [0, 1]", z: "@in [0, 1]"}
              states: *four
              poststates: {w1: "@in [0, 1]", x1: "@in [0, 1]", y1: "@in [0, 1]", z1: "@in [0, 1]"}
            equations:
              dcsn_to_cntn_transition: |
                w1 = x/2
                x1 = y/2
                y1 = z/2
                z1 = w/2
              cntn_to_dcsn_mover:
                Bellman: V = w + 0.9*V[>]
    repeat: inf
twisters:
  - {w1: w, x1: x, y1: y, z1: z}
calibration:
  settings: {n_w: 4, n_x: 4, n_y: 4, n_z: 4}
