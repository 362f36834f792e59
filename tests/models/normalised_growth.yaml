name: normalised_growth
description: Wealth in units of a growing income. Each period multiplies a constant error in V by 1.6.
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {m_next: "@in R+"}
  parameters: [beta, rho, G]
equations:
  dcsn_to_cntn_transition: m_next = (m - c)/G + 1
  cntn_to_dcsn_mover: V = max_{c}(c^(1 - rho)/(1 - rho) + beta*G^(1 - rho)*V[>])
twisters: [{m_next: m}]
calibration:
  parameters: {beta: 1, rho: 10, G: 0.95}
  settings: {T: 60, m_max: 400}
methods:
  - stage: normalised_growth
    methods:
      - on: cntn_to_dcsn_mover
        schemes:
          - scheme: bellman_backward
            method: !vfi
