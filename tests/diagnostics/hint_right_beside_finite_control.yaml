symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++", d: "@in {0, 1}"}
  poststates: {a: "@in R+"}
  parameters: [beta, R]
equations:
  arvl_to_dcsn_transition: m = R*k + 1
  dcsn_to_cntn_transition: a = m - c + d
  cntn_to_dcsn_mover:
    Bellman: V = max_{c, d}((1 + d)*log(c) - d + beta*V[>]; 0.5)
    MarginalBellman: dV = (1 + d)/c
    InvEuler: c[>] = (1 + d)/(beta*dV[>])
twisters: [{a: k}]
calibration: {T: 2, beta: 0.96, R: 1.03, a_max: 9}
