name: choose
kind: branching
symbols:
  prestate: {a: "@in R+"}
  poststates:
    work: {a: "@in R+"}
    rest: {a: "@in R+"}
  controls: {d: "@in {work, rest}"}
equations:
  dcsn_to_cntn_transition:
    wrok: a = a + 1
  cntn_to_dcsn_mover: V = max_d{V[>][work], V[>][rest]}
calibration: {T: 2}
