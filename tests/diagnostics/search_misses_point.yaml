name: save
description: A search cannot find a bonus for a balance of exactly 0.
symbols:
  prestate: {k: "@in [-1, inf)"}
  states: {m: "@in R"}
  controls: {c: "@in R++"}
  poststates: {a: "@in [-1, inf)"}
  parameters: [beta]
equations:
  arvl_to_dcsn_transition: m = k + 2 + 0.3*(k == 0)
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration: {T: 2, beta: 0.95, a_max: 10}
methods:
  - on: cntn_to_dcsn_mover
    schemes: [{scheme: bellman_backward, method: !vfi }]
