name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  parameters: [beta, rho]
equations:
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}((c^(1 - rho) - 1)/(1 - rho) + ifelse(rho == 1, 0, 1/(1 - rho)) + beta*V[>])
twisters: [{a: m}]
calibration: {beta: 0.9, rho: 1, a_max: 10}
