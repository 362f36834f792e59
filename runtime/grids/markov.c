#include "grids/grids.h"

#include "ddsl/maths.h"

#include <math.h>
#include <stddef.h>

double ddsl_rouwenhorst_reach(int count, double rho) {
    return sqrt((count - 1) / (1 - rho * rho));
}

/* State i has i of count - 1 switches on, and each keeps its position with the chance (1 + rho)/2. */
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

double ddsl_tauchen_reach(int count, double rho) {
    return count > 1 ? 3 / sqrt(1 - rho * rho) : 0;
}

void ddsl_fill_tauchen(int count, double rho, double *matrix) {
    double reach = ddsl_tauchen_reach(count, rho), step = count > 1 ? 2 * reach / (count - 1) : 0;
    for (int i = 0; i < count; i++) {
        double first = -reach - rho * (i * step - reach);
        for (int j = 0; j < count; j++) {
            double from = j > 0 ? first + (j - 0.5) * step : -INFINITY;
            double to = j < count - 1 ? first + (j + 0.5) * step : INFINITY;
            /* The lower tail is the one that keeps its digits. */
            *matrix++ = from > 0 ? ddsl_normal_cdf(-from) - ddsl_normal_cdf(-to)
                                 : ddsl_normal_cdf(to) - ddsl_normal_cdf(from);
        }
    }
}

int ddsl_cell_of_node(int count, const double *nodes, double x) {
    int cell = 0;
    for (int above = count - 1; above - cell > 1;) {
        int middle = (cell + above) / 2;
        *(x < nodes[middle] ? &above : &cell) = middle;
    }
    return cell;
}

/* Shares `mass` at x between two nodes so as to keep its mean. Returns their squared distance from `mean`,
 * weighted by mass. `chances` may be NULL. */
static double spread_on_nodes(int count, const double *nodes, double x, double mass, double mean,
                              double *chances) {
    int cell = ddsl_cell_of_node(count, nodes, x);
    double upper = mass * fmax(0, fmin((x - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 1));
    if (chances) {
        chances[cell] += mass - upper;
        chances[cell + 1] += upper;
    }
    return (mass - upper) * pow(nodes[cell] - mean, 2) + upper * pow(nodes[cell + 1] - mean, 2);
}

/* The three-point Gauss-Hermite rule with its outer points `width` from the mean. An end of the nodes stops a
 * point, which then gains weight. */
static double spread_three_points(int count, const double *nodes, double mean, double width,
                                  double *chances) {
    double below = fmin(width, mean - nodes[0]), above = fmin(width, nodes[count - 1] - mean);
    if (!(below > 0 && above > 0))
        return spread_on_nodes(count, nodes, mean, 1, mean, chances);
    double outer = fmin(width * width / (3 * below * above), 1), up = outer * below / (below + above);
    return spread_on_nodes(count, nodes, mean - below, outer - up, mean, chances) +
           spread_on_nodes(count, nodes, mean, 1 - outer, mean, chances) +
           spread_on_nodes(count, nodes, mean + above, up, mean, chances);
}

double ddsl_match_moments(int count, const double *nodes, double mean, double sd, double *chances) {
    double width = 0;
    for (int halving = 0; halving < 50; halving++) {
        double trial = width + ldexp(nodes[count - 1] - nodes[0], -halving);
        if (spread_three_points(count, nodes, mean, trial, NULL) < sd * sd)
            width = trial;
    }
    return fabs(spread_three_points(count, nodes, mean, width, chances) - sd * sd);
}
