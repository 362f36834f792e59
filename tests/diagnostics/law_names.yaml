name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  exogenous:
    y: ["@in R", "@dist Normal(var = 0.04, mean = 1)"]
    z: ["@in R", "@dist Normal(mean = 0, sigma2 = 0.04)"]
  parameters: [beta, R]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*E_{y, z}(V[>] + y*z))
twisters: [{a: k}]
calibration: {beta: 0.9, R: 1.1, T: 2, a_max: 10}
