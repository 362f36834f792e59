name: ez_averse
description: Epstein-Zin preferences at a risk aversion of 50, where a power of V overflows near zero wealth.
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
    repeat: 20
twisters:
  - {m_next: m}
terminal:
  V_terminal: m
calibration:
  parameters: {beta: 0.96, psi: 1.5, gamma: 50, Rs: [0.95, 1.15], p: [0.5, 0.5]}
  settings: {m_max: 10}
