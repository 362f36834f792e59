name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  parameters: [beta]
equations:
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
    InvEuler: c[>] = 1/(beta*dV[>])
    FOC_c: 1/c - beta*d_{a}V[>] = 0
    MarginalBellman: dV = 1/c
    cntn_to_dcsn_transition: m[>] = a + c[>]
    policy: c = argmax_{c}(log(c) + beta*V[>])
twisters: [{a: m}]
calibration: {beta: 0.9, a_max: 10}
