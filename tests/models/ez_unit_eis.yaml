name: ez_unit_eis
description: Epstein-Zin preferences with an elasticity of substitution of almost 1, for ever.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {m: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {m_next: "@in R+"}
              exogenous:
                j: ["@in {0, 1}", "@dist Distribution(p)"]
              parameters: [beta, psi, gamma, Rs, p]
            equations:
              dcsn_to_cntn_transition: m_next = Rs[j]*(m - c)
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(((1 - beta)*c^(1 - 1/psi) + beta*E_{j}(V[>]^(1 - gamma))^((1 - 1/psi)/(1 - gamma)))^(1/(1 - 1/psi)))
    repeat: inf
twisters:
  - {m_next: m}
calibration:
  parameters: {beta: 0.96, psi: 1.0001, gamma: 5, Rs: [0.95, 1.15], p: [0.5, 0.5]}
  settings: {m_max: 10}
