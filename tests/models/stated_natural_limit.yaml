name: stated_natural_limit
description: The stated limit is the natural one, up to rounding, and consumption is a difference that is all noise there.
symbols:
  prestate: {k: "@in R"}
  states: {m: "@in R"}
  controls: {c: "@in R++"}
  poststates: {a: "@in [limit, inf)"}
  parameters: [beta, r, y, limit]
equations:
  arvl_to_dcsn_transition: m = (1 + r)*k + y
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(-1/c + beta*V[>])
twisters: [{a: k}]
calibration:
  parameters: {beta: 0.9, r: 0.03, y: 0.7, inside: 0, limit: -y/r*(1 - inside)}
  settings: {a_max: 40}
