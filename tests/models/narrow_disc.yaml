name: narrow_disc
description: Two unbounded controls are confined to a small disc, and neither has a bound from it.
symbols:
  prestate: {z: "@in [1, 2]"}
  states: {z: "@in [1, 2]"}
  controls: {x: "@in R", y: "@in R+"}
  parameters: [unit, radius]
equations:
  constraints: (x - z*unit)^2 + (y - 3*unit)^2 <= (radius*unit)^2
  cntn_to_dcsn_mover: V = max_{x, y}(z + (3*(x - z*unit) + 4*(y - 3*unit))/(radius*unit))
calibration: {T: 1, unit: 1, radius: 0.001, n_z: 8}
