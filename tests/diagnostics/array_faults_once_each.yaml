symbols:
  prestate: {y_pre: "@in {0, 1}", z_pre: "@in {0, 1}"}
  exogenous:
    y: ["@in {0, 1}", "@dist MarkovChain(P)"]
    z: ["@in {0, 1}", "@dist MarkovChain(Q)"]
  parameters: {P: , Q: , w: "@in R+^2", s: }
equations:
  objective: V = E_{y, z}(w[y] + s*z + s)
calibration:
  P: [[0.9, 0.2], [0.1, 0.8]]
  Q: [[90, 10], [0.5, 0.6]]
  w: [0,5, 1,5]
  s: [1, 2]
