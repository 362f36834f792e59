name: inventory
description: A shop with a fixed cost of ordering, random demand and lost sales. The best rule is of the (s, S) kind.

# Everything is finite, so the solution has no grid error. The shop waits until its stock is 2 or less, and then
# orders up to 17.
periods:
  - period:
      name: week
      stages:
        - order:
            symbols:
              spaces:
                Stock: "@def {0, ..., capacity}"
              prestate: {x: "@in Stock"}
              states: {x: "@in Stock"}
              controls: {q: "@in {0, ..., capacity - x}"}    # the order, which arrives at once
              poststates: {left: "@in Stock"}
              exogenous:
                demand: ["@in {0, ..., 6}", "@dist Distribution(P)"]
              parameters: [beta, capacity, price, unit_cost, fixed_cost, holding_cost, P]
            equations:
              dcsn_to_cntn_transition: |
                sales = min(x + q, demand)
                left = x + q - sales
              # E stands inside the max, so demand is drawn after the order.
              cntn_to_dcsn_mover:
                Bellman: |
                  bill = unit_cost*q + fixed_cost*(q > 0)
                  V = max_{q}(E_{demand}(price*sales - holding_cost*left + beta*V[>]) - bill)
    repeat: inf
twisters:
  - {left: x}

calibration:
  parameters:
    beta: 0.98
    capacity: 20
    price: 4
    unit_cost: 2
    fixed_cost: 6
    holding_cost: 0.1
    P: [0.05, 0.15, 0.2, 0.25, 0.2, 0.1, 0.05]
