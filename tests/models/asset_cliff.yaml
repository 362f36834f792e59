name: asset_cliff
description: A benefit is lost above an asset limit, so savers stay exactly at it.
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [limit, benefit]
equations:
  arvl_to_dcsn_transition: m = k + benefit*(k <= limit)
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(log(c) + V[>])
twisters: [{a: k}]
initial: {k: "@dist Uniform(4000, 4400)"}
calibration:
  parameters: {limit: 1400, benefit: 900}
  settings: {T: 2, a_max: 40000, n_k: 2000}
