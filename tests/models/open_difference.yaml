name: open_difference
description: On the open end of its constraint, c - c_bar may round to the wrong sign.
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  controls: {x: "@in R+"}
  poststates: {a: "@in R+"}
  parameters: [c_bar]
equations:
  dcsn_to_cntn_transition: a = x
  constraints: x < m - c_bar
  cntn_to_dcsn_mover:
    Bellman: |
      c = m - x
      V = max_{x}(-1/(c - c_bar) + V[>])
twisters: [{a: m}]
calibration: {T: 3, c_bar: 0.1, m_max: 10}
methods:
  - stage: open_difference
    methods:
      - on: cntn_to_dcsn_mover
        schemes:
          - scheme: bellman_backward
            method: !vfi
