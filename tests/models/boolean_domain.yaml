name: save
description: Truth values as numbers, in two spellings, after other labels, and under a Bernoulli law.
symbols:
  prestate: {k: "@in R+", home: "@in {own, let}"}
  states: {m: "@in R+", home: "@in {own, let}"}
  controls: {c: "@in R++", e: "@in {true, false}", tired: "@in {yes, no}"}
  poststates: {a: "@in R+", home: "@in {own, let}"}
  exogenous: {lucky: ["@in {true, false}", "@dist Bernoulli(0.25)"]}
  parameters: [rent, pays, lucky_shock]
equations:
  arvl_to_dcsn_transition: m = k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: |
      cost = pays*rent*(home == let)
      V = max_{c, e, tired}(log(c) + e + 2*(not tired) - cost + E_{lucky}(lucky_shock*lucky) + V[>])
twisters: [{a: k}]
calibration:
  parameters: {rent: 0.5, pays: yes, lucky_shock: 8}
  settings: {T: 1, a_max: 10}
