name: choose
kind: branching
symbols:
  prestate: {a: "@in R+"}
  poststates:
    work: {a: "@in R+"}
equations:
  cntn_to_dcsn_mover: V = V[>][work]
calibration: {T: 2}
