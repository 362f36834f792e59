/* examples/durables by hand: nested EGM (Druedahl 2021). Tables hold -1/V and 1/V', which are nearly linear,
 * so rho must exceed 1. The expectation blends the rows around (p, n) once, then reads them for each
 * transitory shock. */
#include "envelope.h"

#include <stdio.h>
#include <string.h>

static double T = 5, beta = 0.965, rho = 2, alpha = 0.9, d_floor = 0.01, R = 1.03, tau = 0.10, delta = 0.15;
static double sigma_psi = 0.1, sigma_xi = 0.1, p_lo = 1e-4, p_hi = 3, d_hi = 3;
static double n_nodes = 5, n_p = 50, n_d = 100, n_a = 200, a_max = 11;
const Parameter parameters[] = {{"T", &T},
                                {"beta", &beta},
                                {"rho", &rho},
                                {"alpha", &alpha},
                                {"R", &R},
                                {"tau", &tau},
                                {"delta", &delta},
                                {"n_nodes", &n_nodes},
                                {"n_p", &n_p},
                                {"n_d", &n_d},
                                {"n_a", &n_a},
                                {"a_max", &a_max},
                                {0}};
const char answer_header[] = "V,c,buy,choice";

typedef struct {
    double *inverse_value, *inverse_marginal;
} Table;

static int periods, nodes, incomes, stocks, n;
static double *income, *stock, *savings, *cash, *psi, *xi, *weight;
static Table *keep;   /* by period, then by income, stock and cash */
static Table *adjust; /* by period, then by income and cash */
static Table keep_row, adjust_row;
static double *continuation, *euler, *value, *consumption, *offers;
static double power, scale; /* along one row, utility is scale * c^power */

static double hermite(int degree, double x) {
    double before = 0, current = 1;
    for (int k = 0; k < degree; k++) {
        double next = x * current - k * before;
        before = current;
        current = next;
    }
    return current;
}

/* Gauss-Hermite nodes, by Newton's method from the right with the roots already found divided out. */
static void make_quadrature(void) {
    double roots[nodes];
    for (int i = 0; i < nodes; i++) {
        double x = 2 * sqrt(nodes);
        for (int step = 0; step < 200; step++) {
            double found = 0, height = hermite(nodes, x);
            for (int j = 0; j < i; j++)
                found += 1 / (x - roots[j]);
            x -= height / (nodes * hermite(nodes - 1, x) - height * found);
        }
        roots[i] = x;
        weight[i] = tgamma(nodes + 1) / pow(nodes * hermite(nodes - 1, x), 2);
        psi[i] = exp(sigma_psi * (x - sigma_psi / 2));
        xi[i] = exp(sigma_xi * (x - sigma_xi / 2));
    }
}

static Table make_table(int rows) {
    return (Table){numbers((size_t)rows * n), numbers((size_t)rows * n)};
}

void prepare(void) {
    periods = (int)T, nodes = (int)n_nodes, incomes = (int)n_p, stocks = (int)n_d, n = (int)n_a;
    income = make_grid(p_lo, p_hi, incomes, 1);
    stock = make_grid(0, d_hi, stocks, 1);
    savings = make_grid(0, a_max, n, 3);
    cash = make_grid(0, a_max + d_hi, n, 3);
    psi = numbers(nodes), xi = numbers(nodes), weight = numbers(nodes);
    make_quadrature();
    keep = allocate(periods, sizeof *keep);
    adjust = allocate(periods, sizeof *adjust);
    for (int t = 0; t < periods; t++) {
        keep[t] = make_table(incomes * stocks);
        adjust[t] = make_table(incomes);
    }
    keep_row = make_table(1), adjust_row = make_table(1);
    continuation = numbers(n), euler = numbers(n), value = numbers(n), consumption = numbers(n);
    offers = numbers(stocks * n);
    power = alpha * (1 - rho);
}

static double utility(double c) {
    return scale * pow(c, power);
}

static double scale_of(double d) {
    return pow(d + d_floor, (1 - alpha) * (1 - rho)) / (1 - rho);
}

static double consumption_at_marginal(double marginal) {
    return pow(marginal / (scale * power), 1 / (power - 1));
}

static Table row_in(Table table, int row) {
    return (Table){table.inverse_value + row * n, table.inverse_marginal + row * n};
}

static void add_row(Table sum, double share, Table row) {
    for (int i = 0; i < n; i++) {
        sum.inverse_value[i] += share * row.inverse_value[i];
        sum.inverse_marginal[i] += share * row.inverse_marginal[i];
    }
}

/* Fills keep_row and adjust_row. */
static void blend_rows(int t, Place p, Place d) {
    for (int i = 0; i < n; i++) {
        keep_row.inverse_value[i] = keep_row.inverse_marginal[i] = 0;
        adjust_row.inverse_value[i] = adjust_row.inverse_marginal[i] = 0;
    }
    for (int side = 0; side < 2; side++) {
        double share = side ? p.weight : 1 - p.weight;
        int row = (p.cell + side) * stocks + d.cell;
        add_row(keep_row, share * (1 - d.weight), row_in(keep[t], row));
        add_row(keep_row, share * d.weight, row_in(keep[t], row + 1));
        add_row(adjust_row, share, row_in(adjust[t], p.cell + side));
    }
}

static void add_shock(double probability, double pay, double resale) {
    Place kept = {0}, sold = {0};
    for (int i = 0; i < n; i++) {
        double m = R * savings[i] + pay;
        kept = locate(cash, n, m, kept.cell);
        sold = locate(cash, n, m + resale, sold.cell);
        double keeping = interpolate(keep_row.inverse_value, kept);
        double adjusting = interpolate(adjust_row.inverse_value, sold);
        bool keeps = keeping >= adjusting;
        continuation[i] -= beta * probability / (keeps ? keeping : adjusting);
        euler[i] += beta * R * probability /
                    (keeps ? interpolate(keep_row.inverse_marginal, kept)
                           : interpolate(adjust_row.inverse_marginal, sold));
    }
}

/* The Euler equation's consumption and the continuation value, for one income and one stock. */
static EulerRow solve_euler(int t, double p, double d) {
    scale = scale_of(d);
    for (int i = 0; i < n; i++) {
        continuation[i] = 0;
        euler[i] = t == periods - 1 ? INFINITY : 0;
    }
    if (t < periods - 1) {
        double left = (1 - delta) * d;
        Place on_stock = locate(stock, stocks, left, 0);
        for (int j = 0; j < nodes; j++) {
            double next = fmin(fmax(p * psi[j], p_lo), p_hi);
            blend_rows(t + 1, locate(income, incomes, next, 0), on_stock);
            for (int k = 0; k < nodes; k++)
                add_shock(weight[j] * weight[k], next * xi[k], (1 - tau) * left);
        }
        for (int i = 0; i < n; i++)
            euler[i] = consumption_at_marginal(euler[i]);
    }
    return (EulerRow){n, savings, continuation, euler};
}

static void solve_keeper(int t, int p, int d) {
    upper_envelope(solve_euler(t, income[p], stock[d]), utility, n, cash, consumption, value);
    Table out = row_in(keep[t], p * stocks + d);
    for (int i = 0; i < n; i++) {
        out.inverse_value[i] = -1 / value[i];
        out.inverse_marginal[i] = pow(consumption[i], 1 - power) / (scale * power);
    }
}

/* The best of one offer for each stock, refined by a parabola. Its place on the stock's grid is `best`. */
static double best_offer(const double *offer, Place *best) {
    int d = 0;
    for (int other = 1; other < stocks && offer[other] > 0; other++)
        d = offer[other] > offer[d] ? other : d;
    if (d == 0 || d == stocks - 1 || offer[d + 1] <= 0) {
        *best = d == 0 ? (Place){0, 0} : (Place){d - 1, 1};
        return offer[d];
    }
    double slope = (offer[d + 1] - offer[d - 1]) / 2;
    double shift = slope / (2 * offer[d] - offer[d - 1] - offer[d + 1]);
    *best = shift < 0 ? (Place){d - 1, 1 + shift} : (Place){d, shift};
    return offer[d] + slope * shift / 2;
}

static void solve_adjuster(int t, int p) {
    for (int d = 0; d < stocks; d++) {
        const double *row = row_in(keep[t], p * stocks + d).inverse_value;
        Place place = {0};
        for (int i = 0; i < n; i++) {
            place = locate(cash, n, cash[i] - stock[d], place.cell);
            offers[i * stocks + d] = cash[i] > stock[d] ? interpolate(row, place) : 0;
        }
    }
    Table out = row_in(adjust[t], p);
    for (int i = 0; i < n; i++) {
        Place best;
        out.inverse_value[i] = best_offer(offers + i * stocks, &best);
        Place left = locate(cash, n, cash[i] - interpolate(stock, best), 0);
        const double *row = row_in(keep[t], p * stocks + best.cell).inverse_marginal;
        out.inverse_marginal[i] =
            (1 - best.weight) * interpolate(row, left) + best.weight * interpolate(row + n, left);
    }
}

int solve(bool policy_only) {
    (void)policy_only; /* the choice to replace needs values */
    for (int t = periods - 1; t >= 0; t--) {
        for (int p = 0; p < incomes; p++) {
            for (int d = 0; d < stocks; d++)
                solve_keeper(t, p, d);
            solve_adjuster(t, p);
        }
    }
    return periods;
}

typedef struct {
    double value, consumption, stock;
} Choice;

static Choice keeper_at(int t, double p, double d, double m) {
    blend_rows(t, locate(income, incomes, p, 0), locate(stock, stocks, d, 0));
    Place place = locate(cash, n, m, 0);
    scale = scale_of(d);
    return (Choice){-1 / interpolate(keep_row.inverse_value, place),
                    consumption_at_marginal(1 / interpolate(keep_row.inverse_marginal, place)), d};
}

static Choice adjuster_at(int t, double p, double x) {
    for (int d = 0; d < stocks; d++)
        offers[d] = x > stock[d] ? -1 / keeper_at(t, p, stock[d], x - stock[d]).value : 0;
    Place best;
    best_offer(offers, &best);
    double buy = interpolate(stock, best);
    return keeper_at(t, p, buy, x - buy);
}

void print_answer(int period, const char *stage) {
    double p = state("p");
    bool adjusts = strcmp(stage, "adjust") == 0;
    Choice choice =
        adjusts ? adjuster_at(period, p, state("x")) : keeper_at(period, p, state("n"), state("m"));
    if (strcmp(stage, "replace") == 0) {
        Choice other = adjuster_at(period, p, state("m") + (1 - tau) * state("n"));
        adjusts = other.value > choice.value;
        choice = adjusts ? other : choice;
    }
    printf("%.17g,%.17g,%.17g,%s\n", choice.value, choice.consumption, choice.stock,
           adjusts ? "adjust" : "keep");
}
