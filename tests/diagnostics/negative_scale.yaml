name: choose
kind: branching
symbols:
  prestate: {a: "@in R+"}
  poststates:
    work: {a: "@in R+"}
    rest: {a: "@in R+"}
  controls: {d: "@in {work, rest}"}
equations:
  cntn_to_dcsn_mover: V = max_d{V[>][work], V[>][rest]; -1}
calibration: {T: 2}
