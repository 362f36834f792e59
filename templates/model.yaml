# yaml-language-server: $schema=ddsl.schema.json
#
# A household lives for T periods. In each it draws an income, and splits its cash between consumption and savings.
#
#   ddsl-gen check model.yaml                        look for faults
#   ddsl-gen explain model.yaml                      see how it will be solved
#   ddsl-gen run model.yaml -- simulate              solve it, and print moments by age
#   ddsl-gen run model.yaml -- report --set rho=4    draw it, with another parameter
name: "@NAME@"
description: Saving over a life with risky income.

periods:
  - period:
      name: year
      stages:
        - consume:
            # Every name in an equation is declared here. R+ is [0, inf), and R++ is (0, inf).
            symbols:
              prestate: {k: "@in R+"}     # the assets that the household arrives with
              exogenous:                  # its income
                y: ["@in R++", "@dist LogNormal(-sigma^2/2, sigma)"]
              states: {m: "@in R+"}       # what it knows when it decides: its cash
              controls: {c: "@in R++"}    # what it chooses
              poststates: {a: "@in R+"}   # what it leaves with. This domain forbids borrowing.
              parameters: [beta, rho, R, sigma]
              functions:
                u: "c -> (c^(1 - rho) - 1)/(1 - rho)"
            equations:
              # From arrival to the decision, and from there to the continuation.
              arvl_to_dcsn_transition: m = R*k + y
              dcsn_to_cntn_transition: a = m - c
              # V is the value at the decision, V[>] that of what comes next, and V[<] the value on arrival.
              cntn_to_dcsn_mover:
                Bellman: V = max_{c}(u(c) + beta*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{y}(V)
    repeat: T   # or inf, for the stationary solution

twisters:
  - {a: k}      # this period's savings are the next period's assets

initial: {k: 0} # where simulated households start

# A finished solver can change any of these, with --set NAME=VALUE.
calibration:
  parameters: {T: 40, beta: 0.96, rho: 2, R: 1.03, sigma: 0.2}
  settings: {n_a: 300, a_max: 30}   # the grid for savings: its size and its upper end
