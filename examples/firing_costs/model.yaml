name: firing_costs
description: A firm with Markov productivity that pays a tax on each job it destroys, after Hopenhayn and Rogerson.

# The tax puts a kink at n = l. So each productivity has a band of inaction: a firm below it hires up to its lower
# end, a firm above it fires down to its upper end, and a firm inside it keeps its workers.
periods:
  - period:
      name: year
      stages:
        - employ:
            symbols:
              spaces:
                Level: "@def {0, 1, 2}"
              prestate: {l: "@in R+", z_pre: "@in Level"}
              states: {l: "@in R+", z: "@in Level"}    # last year's workers, and productivity
              controls: {n: "@in R+"}                  # this year's workers
              poststates: {staff: "@in R+", z: "@in Level"}
              exogenous:
                z: ["@in Level", "@dist MarkovChain(Pi)"]
              parameters: [beta, alpha, wage, tax, A, Pi]
            equations:
              dcsn_to_cntn_transition: staff = n
              cntn_to_dcsn_mover:
                Bellman: V = max_{n}(A[z]*n^alpha - wage*n - tax*max(0, l - n) + beta*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{z}(V)
    repeat: inf
twisters:
  - {staff: l, z: z_pre}

calibration:
  parameters:
    beta: 0.9
    alpha: 0.64
    wage: 1
    tax: 0.4
    A: [2, 3, 4]
    Pi: [[0.85, 0.15, 0], [0.075, 0.85, 0.075], [0, 0.15, 0.85]]
  settings: {n_l: 300, l_max: 20}
