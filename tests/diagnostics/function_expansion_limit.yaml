name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  functions:
    f0: x -> x + 1
    f1: x -> f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)
    f2: x -> f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)
    f3: x -> f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)
    f4: x -> f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)
    f5: x -> f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)
    f6: x -> f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)
    f7: x -> f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)
    f8: x -> f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)
  parameters: [beta]
equations:
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(f8(c) + beta*V[>])
twisters: [{a: m}]
calibration: {beta: 0.9}
