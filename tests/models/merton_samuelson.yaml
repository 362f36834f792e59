name: merton_samuelson
description: Consumption and a risky share without income, so that V has a pole at zero wealth.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {m: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++", s: "@in [0, 1]"}
              poststates: {m_next: "@in R+"}
              exogenous:
                Rr: ["@in R++", "@dist LogNormal(mu, sd)"]
              parameters: [beta, rho, R, mu, sd]
            equations:
              dcsn_to_cntn_transition: m_next = (R + s*(Rr - R))*(m - c)
              cntn_to_dcsn_mover:
                Bellman: V = max_{c, s}(c^(1 - rho)/(1 - rho) + beta*E_{Rr}(V[>]))
    repeat: 10
twisters:
  - {m_next: m}
calibration:
  parameters: {beta: 0.96, R: 1.03, rho: 5, mu: 0.06, sd: 0.15}
  settings: {m_max: 50}
