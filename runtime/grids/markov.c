/* Markov chains for the AR(1) process y' = rho*y + e, where e is standard normal, by the methods of
 * Rouwenhorst (1995) and Tauchen (1986). Also a transition row on given nodes that matches a mean and a
 * variance. */
#include "grids/grids.h"

double ddsl_rouwenhorst_half_width(int count, double rho) {
    return sqrt((count - 1) / (1 - rho * rho));
}

/* State i is the sum of count - 1 two-state chains, of which i are high. Each keeps its state with
 * probability (1 + rho)/2, so a row is the convolution of two binomial distributions. */
void ddsl_fill_rouwenhorst(int count, double rho, double *matrix) {
    double keep = (1 + rho) / 2, flip = (1 - rho) / 2;
    for (ptrdiff_t i = 0; i < count; i++) {
        double *row = matrix + i * count;
        row[0] = 1;
        for (int added = 1; added < count; added++) {
            double on = added <= i ? keep : flip, off = added <= i ? flip : keep;
            row[added] = on * row[added - 1];
            for (int j = added - 1; j > 0; j--)
                row[j] = off * row[j] + on * row[j - 1];
            row[0] *= off;
        }
    }
}

double ddsl_tauchen_half_width(int count, double rho) {
    return count > 1 ? 3 / sqrt(1 - rho * rho) : 0;
}

/* P[i][j] is the normal probability that y' is nearest to node j, given that y is node i. */
void ddsl_fill_tauchen(int count, double rho, double *matrix) {
    double half_width = ddsl_tauchen_half_width(count, rho),
           step = count > 1 ? 2 * half_width / (count - 1) : 0;
    for (int i = 0; i < count; i++) {
        double first = -half_width - rho * (i * step - half_width);
        for (int j = 0; j < count; j++) {
            double from = j > 0 ? first + (j - 0.5) * step : -INFINITY;
            double to = j < count - 1 ? first + (j + 0.5) * step : INFINITY;
            /* The normal cdf keeps its digits in the lower tail, so the upper tail is mirrored. */
            *matrix++ = from > 0 ? ddsl_normal_cdf(-from) - ddsl_normal_cdf(-to)
                                 : ddsl_normal_cdf(to) - ddsl_normal_cdf(from);
        }
    }
}

int ddsl_cell_of_node(int count, const double *nodes, double x) {
    return ddsl_locate(nodes, count - 1, x);
}

/* Splits `mass` at x between two nodes so as to keep its mean. Returns their squared distance from `mean`,
 * weighted by mass. `probabilities` may be NULL. */
static double spread_on_nodes(int count, const double *nodes, double x, double mass, double mean,
                              double *probabilities) {
    int cell = ddsl_cell_of_node(count, nodes, x);
    double upper = mass * fmax(0, fmin((x - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 1));
    if (probabilities) {
        probabilities[cell] += mass - upper;
        probabilities[cell + 1] += upper;
    }
    return (mass - upper) * pow(nodes[cell] - mean, 2) + upper * pow(nodes[cell + 1] - mean, 2);
}

/* The three-point Gauss-Hermite rule, with its outer points `width` from the mean. A point that would leave
 * the grid stays at the end, and gains weight. */
static double spread_three_points(int count, const double *nodes, double mean, double width,
                                  double *probabilities) {
    double below = fmin(width, mean - nodes[0]), above = fmin(width, nodes[count - 1] - mean);
    if (!(below > 0 && above > 0))
        return spread_on_nodes(count, nodes, mean, 1, mean, probabilities);
    double outer = fmin(width * width / (3 * below * above), 1), up = outer * below / (below + above);
    return spread_on_nodes(count, nodes, mean - below, outer - up, mean, probabilities) +
           spread_on_nodes(count, nodes, mean, 1 - outer, mean, probabilities) +
           spread_on_nodes(count, nodes, mean + above, up, mean, probabilities);
}

double ddsl_match_moments(int count, const double *nodes, double mean, double sd, double *probabilities) {
    double width = 0;
    for (int halving = 0; halving < 50; halving++) {
        double trial = width + ldexp(nodes[count - 1] - nodes[0], -halving);
        if (spread_three_points(count, nodes, mean, trial, NULL) < sd * sd)
            width = trial;
    }
    return fabs(spread_three_points(count, nodes, mean, width, probabilities) - sd * sd);
}
