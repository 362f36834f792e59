name: habit
description: Multiplicative habits in logs. Without wealth no choice is feasible, and the formula is log(0) - log(0).
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {m: "@in R+", h: "@in R++"}
              states: {m: "@in R+", h: "@in R++"}
              controls: {c: "@in R++"}
              poststates: {m_next: "@in R+", h_next: "@in R++"}
              parameters: [beta, R, g, shift]
            equations:
              dcsn_to_cntn_transition: |
                m_next = R*(m - c)
                h_next = c
              cntn_to_dcsn_mover:
                Bellman: |
                  V = max_{c}(log(c) - g*log(h + shift) + beta*V[>])
    repeat: 5
twisters:
  - {m_next: m, h_next: h}
calibration:
  parameters: {beta: 0.96, R: 1.03, g: 0.6, shift: 0}
  settings: {m_max: 20, h_min: 0.01, h_max: 20, n_m: 100, n_h: 100}
