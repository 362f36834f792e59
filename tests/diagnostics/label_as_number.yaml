name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++", j: "@in {idle, busy}", h: "@in {own, rent}"}
  poststates: {a: "@in R+"}
  parameters: [beta, R]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c, j, h}(log(c) - 0.3*j + 2*h + beta*V[>])
twisters: [{a: k}]
calibration: {beta: 0.9, R: 1.1, T: 2, a_max: 10}
