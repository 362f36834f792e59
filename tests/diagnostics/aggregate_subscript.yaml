name: choose
kind: branching
symbols:
  prestate: {a: "@in R+"}
  poststates:
    work: {a: "@in R+"}
    rest: {a: "@in R+"}
equations:
  cntn_to_dcsn_mover: |
    p = AGGREGATE(V[>][work], V[>][rest]; 1)
    V = p(0)*V[>][work] + p(1)*V[>][rest]
calibration: {T: 2}
