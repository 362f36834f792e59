symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in (0, m]"}
  poststates: {a: "@in R+"}
  exogenous:
    y: ["@in R++", "@dist LogNormal(0, 0.1)"]
equations:
  arvl_to_dcsn_transition: m = k + y
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(c^{1/2} + 0.9*V[>])
  dcsn_to_arvl_mover: V[<] = E_{y}(V)
twisters: [{a: k}]
calibration: {a_max: 10}
