name: medical_expenses
description: A retiree with medical bills that rise with age, and a consumption floor, after De Nardi, French and Jones.

# Transfers top cash up to the floor, so they tax the savings of the poor in full. The value is then not concave, and
# consumption jumps down where saving starts to pay.
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R+"}
              states: {x: "@in [c_floor, inf)"}    # cash, after bills and transfers
              controls: {c: "@in [c_floor, x]"}
              poststates: {a: "@in R+"}
              exogenous:
                bill: ["@in R++", "@dist LogNormal(mu, sigma)"]
              parameters: [beta, R, pension, c_floor, nu, mu, sigma, survival]
            equations:
              arvl_to_dcsn_transition: x = max(R*k + pension - bill, c_floor)
              dcsn_to_cntn_transition: a = x - c
              # Death only discounts the future here, so the moments are those of survivors.
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(c^(1 - nu)/(1 - nu) + beta*survival*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{bill}(V)
    repeat: T
twisters:
  - {a: k}
initial: {k: 5}

calibration:
  parameters: {T: 25, beta: 0.97, R: 1.02, pension: 1, c_floor: 0.3, nu: 3, sigma: 1}
  schedules:
    mu: -1.8 + 0.06*t
    survival: 0.98 - 0.008*t
  settings: {n_a: 400, a_max: 40}    # the floor is a kink in the bill, so raise n_nodes from 7 for serious work
