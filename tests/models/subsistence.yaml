name: subsistence
description: Income is below subsistence, so a search meets a natural limit that moves through the grid with age.
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in (1, inf)"}
  poststates: {a: "@in R+"}
equations:
  arvl_to_dcsn_transition: m = k + 0.87
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(-(c - 1)^-3/3 + V[>])
twisters: [{a: k}]
calibration:
  settings: {T: 30, a_max: 20}
methods:
  - stage: subsistence
    methods:
      - on: cntn_to_dcsn_mover
        schemes:
          - scheme: bellman_backward
            method: !vfi
