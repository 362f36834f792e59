name: choose
kind: branching
symbols:
  prestate: {a: "@in R+"}
  poststates:
    work: {a: "@in R+"}
    rest: {a: "@in R+"}
  values: {p: "@in simplex(2)"}
equations:
  cntn_to_dcsn_mover: |
    V = p(1)*V[>][work] + V[>][rest]
    p = AGGREGATE(V[>][work], V[>][rest]; 1)
calibration: {T: 2}
