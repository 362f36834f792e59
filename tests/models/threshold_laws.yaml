# Shocks of each law reach a comparison or a choice, and the shares have closed forms.
#   high: 1 - Phi(log(1.2)/0.5).  low: 0.37.  both: 1/4 + asin(0.6)/(2 pi).
#   luck, in a weight: the stage `win` has the mass 1 - Phi(1.1).
#   x is normal with the variance 1 + 1/4 + 1/16 + ..., and d = 1 a period later if it exceeds 0.3.
#   n reaches no choice, so it stays on three nodes, where n^6 has the mean 9 and not 15.
name: threshold_laws
periods:
  - period:
      name: year
      stages:
        - choose:
            symbols:
              prestate: {x: "@in [-8, 8]"}
              states: {x: "@in [-8, 8]"}
              controls: {d: "@in {0, 1}"}
              exogenous: {e: ["@in R", "@dist Normal(0, 1)"]}
              poststates: {y: "@in [-8, 8]"}
              parameters: [sigma]
            equations:
              dcsn_to_cntn_transition: y = min(max(x/2 + e, -8), 8)
              cntn_to_dcsn_mover: V = max_{d}(d*(x - 0.3) + 0.5*E_{e}(V[>]); sigma)
        - draw:
            symbols:
              prestate: {y: "@in [-8, 8]"}
              exogenous:
                z: ["@in R++", "@dist LogNormal(0, 0.5)"]
                u: ["@in [0, 1]", "@dist Uniform(0, 1)"]
                n: ["@in R", "@dist Normal(0, 1)"]
                p: "@in R"
                q: "@in R"
                joint: {"@dist": Normal, mean: [0, 0], cov: [[1, 0.6], [0.6, 1]]}
              states: {y: "@in [-8, 8]", high: "@in {0, 1}", low: "@in {0, 1}", both: "@in {0, 1}", power: "@in R+"}
              poststates: {w: "@in [-8, 8]"}
            equations:
              arvl_to_dcsn_transition: |
                high = z > 1.2
                low = u < 0.37
                both = (p > 0)*(q > 0)
                power = n^6
              dcsn_to_cntn_transition: w = y
              cntn_to_dcsn_mover: V = V[>]
              dcsn_to_arvl_mover: V[<] = E_{z, u, n, p, q}(V)
        - gamble:
            kind: branching
            branch_control: nature
            symbols:
              prestate: {w: "@in [-8, 8]"}
              exogenous: {luck: ["@in R", "@dist Normal(0, 1)"]}
              states: {w: "@in [-8, 8]"}
              poststates:
                lucky: {v: "@in [-8, 8]"}
                unlucky: {x_next: "@in [-8, 8]"}
            equations:
              dcsn_to_cntn_transition:
                lucky: v = w
                unlucky: x_next = w
              cntn_to_dcsn_mover: V = E_{luck}((luck > 1.1)*V[>][lucky] + (luck <= 1.1)*V[>][unlucky])
        - win:
            symbols:
              prestate: {v: "@in [-8, 8]"}
              states: {v: "@in [-8, 8]"}
              poststates: {x_next: "@in [-8, 8]"}
            equations:
              dcsn_to_cntn_transition: x_next = v
              cntn_to_dcsn_mover: V = 1 + V[>]
    repeat: inf
twisters:
  - {x_next: x}
initial: {x: "@dist Normal(0, 1)"}
calibration: {sigma: 0, n_nodes: 3, n_x: 50}
