name: awkward_choices
description: >
  Hard choices whose values jump both ways, inside a mean and between rows: an option that becomes affordable
  with a finite value, a means test, a floor on cash, and a second real state.
periods:
  - period:
      name: year
      stages:
        - pick:
            symbols:
              prestate: {b: "@in R+", h: "@in [0, 2]"}
              states: {a: "@in R+", h: "@in [0, 2]"}
              poststates:
                work: {m: "@in R+", h: "@in [0, 2]"}
                study: {m: "@in R+", h: "@in [0, 2]"}
                claim: {m: "@in R+", h: "@in [0, 2]"}
                rest: {m: "@in R+", h: "@in [0, 2]"}
              exogenous:
                z: ["@in R++", "@dist LogNormal(0, 0.2)"]
              parameters: [fee, least, weight]
            equations:
              arvl_to_dcsn_transition: |
                a = 1.02*b + 0.2*z
              dcsn_to_cntn_transition:
                work: m = a + 0.5*(1 + h)
                study: |
                  m = a - fee
                  h[>] = min(h + 0.7, 2)
                claim: m = a + 0.6*(a <= 1.5)
                rest: m = max(a - 0.1, least)
              cntn_to_dcsn_mover: |
                V = max_{d}(V[>][work] - 0.5, V[>][study] + 1.1, V[>][claim], weight*V[>][rest] + 0.05)
              dcsn_to_arvl_mover: V[<] = E_z(V)
        - save:
            symbols:
              prestate: {m: "@in R+", h: "@in [0, 2]"}
              states: {m: "@in R+", h: "@in [0, 2]"}
              poststates: {b: "@in R+", h: "@in [0, 2]"}
              controls: {c: "@in R+"}
              parameters: [beta, rho]
            equations:
              dcsn_to_cntn_transition: b = m - c
              cntn_to_dcsn_mover: V = max_c{c^(1 - rho)/(1 - rho) + beta*V[>]}
      connectors:
        - {from: pick.work, to: save}
        - {from: pick.study, to: save}
        - {from: pick.claim, to: save}
        - {from: pick.rest, to: save}
    repeat: 6
calibration:
  parameters: {beta: 0.95, rho: 0.5, fee: 2, least: 0.7, weight: 1}
  settings: {n_b: 900, b_max: 15, n_h: 5, n_nodes: 3}
