name: net_rate_with_ceiling
description: The return is a sum, which must cancel in the condition c <= m.
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in (0, m]"}
  poststates: {a: "@in R+"}
  parameters: [beta, r]
equations:
  arvl_to_dcsn_transition: m = k
  dcsn_to_cntn_transition: a = (1 + r)*(m - c) + 1
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration:
  parameters: {beta: 0.9, r: 0.1}
  settings: {T: 2, a_max: 10}
