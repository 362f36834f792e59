name: narrow_around_egm
description: A convex cost leaves cash for consumption, which EGM chooses, only in a narrow interval of a searched control.
symbols:
  prestate: {a: "@in R+", k: "@in R+"}
  states: {a: "@in R+", k: "@in R+"}
  controls: {c: "@in R++", ap: "@in R+"}
  poststates: {b: "@in R+", a_next: "@in R+"}
  parameters: [chi, y]
equations:
  dcsn_to_cntn_transition: |
    a_next = ap
    b = y + k + a - ap - chi*(ap - 0.97*a)^2/(a + 0.25) - c
  cntn_to_dcsn_mover: V = max_{c, ap}(-1/c + 0.97*V[>])
twisters: [{a_next: a, b: k}]
calibration: {T: 2, chi: 300, y: 0.1, n_a: 60, a_max: 20, b_max: 2, n_b: 60}
