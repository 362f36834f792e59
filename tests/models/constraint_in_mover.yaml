name: save
description: Constraints that stand below the Bellman line.
symbols:
  spaces: {Meals: "@def (0, 1.5 + 0.03*m]"}
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [beta, R]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: |
      V = max_{c ∈ Meals}(log(c) + beta*V[>])
      c <= 2
    constraints: c <= 0.3*m
    ration: c > 0, c <= 0.6 + 0.1*m
twisters: [{a: k}]
calibration:
  parameters: {beta: 0.9, R: 1.1}
  settings: {T: 2, a_max: 20}
