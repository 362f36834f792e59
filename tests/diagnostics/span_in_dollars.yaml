name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {k: "@in R+"}
  parameters: [wage]
equations:
  arvl_to_dcsn_transition: m = k + wage
  dcsn_to_cntn_transition: k = m - c
  cntn_to_dcsn_mover: V = max_{c}(log(c) + V[>])
calibration:
  parameters: {T: 3}
  schedules: {wage: [0, 40000, 20000]}
