name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [beta, R, T]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration: {beta: 0.9, T: 2, a_max: 10, schedules: {R: 1 + t/T}}
