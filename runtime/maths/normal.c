/* The standard normal law. */
#include "ddsl/maths.h"

#include <math.h>

double ddsl_normal_cdf(double x) {
    return 0.5 * erfc(-x * 0.70710678118654752440);
}

double ddsl_normal_quantile(double probability) {
    if (!(probability > 0 && probability < 1))
        return probability == 0 ? -INFINITY : (probability == 1 ? INFINITY : NAN);
    if (probability == 0.5)
        return 0;
    /* Hastings' rational start is within 4.5e-4, and each of Halley's steps cubes the error. */
    double tail = probability < 0.5 ? probability : 1 - probability;
    double t = sqrt(-2 * log(tail));
    double x =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
    for (int step = 0; step < 2; step++) {
        double density = 0.39894228040143267794 * exp(-0.5 * x * x);
        double newton = (ddsl_normal_cdf(x) - tail) / density;
        x -= newton / (1 + 0.5 * x * newton);
    }
    return probability < 0.5 ? x : -x;
}
