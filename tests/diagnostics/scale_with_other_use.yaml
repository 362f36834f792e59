name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  args: {d: "@in {0, 1}"}
  poststates: {a: "@in R+"}
  parameters: [beta, R, sigma]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(-c^(-sigma) + beta*E_d[AGGREGATE_d(d*m); V[>] + d])
twisters: [{a: k}]
calibration: {beta: 0.9, R: 1.1, sigma: 2, T: 2, a_max: 10}
