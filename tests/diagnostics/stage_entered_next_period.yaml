name: search
stages:
  - work:
      symbols: {prestate: {w: "@in {1, 2}"}, poststates: {w: "@in {1, 2}"}}
      equations:
        cntn_to_dcsn_mover: V = w + 0.9*V[>]
      terminal: 0
  - search:
      symbols:
        prestate: {u: "@in {1, 2}"}
        poststates: {accept: {w: "@in {1, 2}"}, reject: {u: "@in {1, 2}"}}
      equations:
        dcsn_to_cntn_transition: w = u
        cntn_to_dcsn_mover: V = 0.9*max(V[>][accept], V[>][reject])
initial: {u: 1}
