symbols:
  functions:
    f0: x -> g(x)
    f1: x -> f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)*f0(x)
    f2: x -> f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)*f1(x)
    f3: x -> f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)*f2(x)
    f4: x -> f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)*f3(x)
    f5: x -> f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)*f4(x)
    f6: x -> f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)*f5(x)
    f7: x -> f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)*f6(x)
    f8: x -> f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)*f7(x)
equations:
  objective: V = f8(1)
