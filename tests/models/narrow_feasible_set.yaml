name: narrow_feasible_set
description: A convex cost leaves a narrow interval of an unbounded control feasible.
symbols:
  prestate: {a: "@in R+"}
  states: {a: "@in R+"}
  controls: {c: "@in R++", ap: "@in R+"}
  poststates: {b: "@in R+", a_next: "@in R+"}
equations:
  dcsn_to_cntn_transition: |
    a_next = ap
    b = 0.1 + a - ap - 3.2*(ap - a)^2/(a + 0.25) - c
  cntn_to_dcsn_mover: V = max_{c, ap}(-1/c + 0.97*V[>])
twisters: [{a_next: a}]
calibration: {T: 1, n_a: 70, a_max: 200, b_max: 10}
