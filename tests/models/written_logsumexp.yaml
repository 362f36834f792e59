name: written_logsumexp
description: Log-sum-exps that are written out.
stages:
  - start:
      symbols:
        prestate: {x: "@in R+"}
        poststates:
          pick: {x_pick: "@in R+"}
          shifted: {x_shifted: "@in R+"}
          nested: {x_nested: "@in R+"}
          finite: {x_finite: "@in R+"}
          cautious: {x_cautious: "@in R+"}
      equations:
        dcsn_to_cntn_transition:
          pick: x_pick = x
          shifted: x_shifted = x
          nested: x_nested = x
          finite: x_finite = x
          cautious: x_cautious = x
        cntn_to_dcsn_mover: |
          V = V[>][pick]
            + V[>][shifted]
            + V[>][nested]
            + V[>][finite]
            + V[>][cautious]
  - pick:
      symbols:
        prestate: {x_pick: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_pick
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          V = 0.5*log(exp(V[>][left]/0.5) + exp(V[>][right]/0.5))
  - shifted:
      symbols:
        prestate: {x_shifted: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_shifted
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          M = max(V[>][left], V[>][right])
          V = x + 0.9*(M + 0.5*log(exp(2*(V[>][left] - M)) + exp(2*(V[>][right] - M))))
  - nested:
      symbols:
        prestate: {x_nested: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}, middle: {xm: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_nested
        dcsn_to_cntn_transition: xl = x; xr = x; xm = x
        cntn_to_dcsn_mover: |
          V = log(exp(V[>][left]) + (exp(2*V[>][right]) + exp(2*V[>][middle]))^0.5)
  - finite:
      symbols:
        prestate: {x_finite: "@in R+"}
        states: {x: "@in R+"}
        poststates: {xr: "@in R+"}
        args: {d: "@in {left, right}"}
      equations:
        arvl_to_dcsn_transition: x = x_finite
        dcsn_to_cntn_transition: xr = ifelse(d == left, 2*x - 1, x)
        cntn_to_dcsn_mover: |
          V = 0.5*log(E_d[1; exp(2*V[>])])
  - cautious:
      symbols:
        prestate: {x_cautious: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_cautious
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          V = -log(0.3*exp(-V[>][left]) + 0.7*exp(-V[>][right]))
twisters: [identity]
terminal: {V_terminal: [2*xl, xr + 1, xm + 1.5]}
initial: {x: 2}
repeat: 1
