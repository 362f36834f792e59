/* examples/housing by hand: nested DC-EGM. Housing services add a constant to utility, so one consumption
 * problem serves each house size, and renters share that of size 0. Those who move or rent care only about
 * total wealth, so their choice is made once, on a grid of wealth. */
#include "envelope.h"

#include <stdio.h>
#include <string.h>

static double T = 12, beta = 0.93, r = 0.04, theta = 0.77, kappa = 0.075, iota = 0.01, phi = 0.07;
static double rent_price = 0.07, bequest = 3, n_H = 7, H_max = 5, n_b = 1500, b_max = 30;
const Parameter parameters[] = {{"T", &T},
                                {"beta", &beta},
                                {"r", &r},
                                {"theta", &theta},
                                {"kappa", &kappa},
                                {"iota", &iota},
                                {"phi", &phi},
                                {"rent_price", &rent_price},
                                {"bequest", &bequest},
                                {"n_H", &n_H},
                                {"H_max", &H_max},
                                {"n_b", &n_b},
                                {"b_max", &b_max},
                                {0}};
const char answer_header[] = "V,c,d,size,lease";

enum { LEVELS = 3, LEASES = 4 };
static const double transition[LEVELS * LEVELS] = {0.85, 0.13, 0.02, 0.10, 0.80, 0.10, 0.02, 0.13, 0.85};
static const double income[LEVELS] = {0.5, 1.0, 1.8}, leases[LEASES] = {0.25, 0.5, 1, 1.5};

typedef struct {
    double *value, *consumption;
} Rows;

static int periods, houses, n;
static double *sizes, *savings, *cash;
static Rows euler;                         /* by period, house, income and savings */
static Rows consumer;                      /* by house, income and cash */
static Rows mover;                         /* by income and wealth, on the cash grid */
static double *next_value, *next_marginal; /* by income and savings */

static Rows make_rows(int count) {
    return (Rows){numbers(count * n), numbers(count * n)};
}

void prepare(void) {
    periods = (int)T;
    houses = (int)n_H;
    n = (int)n_b;
    sizes = make_grid(0, H_max, houses, 1);
    savings = make_grid(0, b_max, n, 3);
    cash = make_grid(0, (1 + r) * b_max + income[LEVELS - 1] + H_max, n, 3);
    euler = make_rows(periods * houses * LEVELS);
    consumer = make_rows(houses * LEVELS);
    mover = make_rows(LEVELS);
    next_value = numbers(LEVELS * n);
    next_marginal = numbers(LEVELS * n);
}

static double utility(double c) {
    return theta * log(c);
}

static double services(double size) {
    return (1 - theta) * log(kappa * size + iota);
}

static Rows row_in(Rows rows, int house, int y) {
    int start = (house * LEVELS + y) * n;
    return (Rows){rows.value + start, rows.consumption + start};
}

static EulerRow euler_row(int t, int house, int y) {
    Rows row = row_in(euler, t * houses + house, y);
    return (EulerRow){n, savings, row.value, row.consumption};
}

/* Lets the mover pay `cost` for these services, and go on with `house`. */
static void offer(int y, int house, double cost, double enjoyed) {
    Rows option = row_in(consumer, house, y), best = row_in(mover, 0, y);
    Place place = {0};
    for (int i = 0; i < n; i++) {
        if (cash[i] <= cost)
            continue;
        place = locate(cash, n, cash[i] - cost, place.cell);
        double value = interpolate(option.value, place) + enjoyed;
        if (value > best.value[i]) {
            best.value[i] = value;
            best.consumption[i] = interpolate(option.consumption, place);
        }
    }
}

static void solve_choices(int t, int y) {
    for (int i = 0; i < n; i++)
        mover.value[y * n + i] = -INFINITY;
    for (int house = 0; house < houses; house++) {
        Rows row = row_in(consumer, house, y);
        upper_envelope(euler_row(t, house, y), utility, n, cash, row.consumption, row.value);
        offer(y, house, (1 + phi) * sizes[house], services(sizes[house]));
    }
    for (int lease = 0; lease < LEASES; lease++)
        offer(y, 0, rent_price * leases[lease], services(leases[lease]));
}

static void solve_euler(int t, int house) {
    double enjoyed = services(sizes[house]);
    for (int y = 0; y < LEVELS; y++) {
        Rows stays = row_in(consumer, house, y), moves = row_in(mover, 0, y);
        Place stay = {0}, move = {0};
        for (int i = 0; i < n; i++) {
            double a = (1 + r) * savings[i] + income[y];
            stay = locate(cash, n, a, stay.cell);
            move = locate(cash, n, a + sizes[house], move.cell);
            double staying = interpolate(stays.value, stay) + enjoyed,
                   moving = interpolate(moves.value, move);
            double c = staying >= moving ? interpolate(stays.consumption, stay)
                                         : interpolate(moves.consumption, move);
            next_value[y * n + i] = staying >= moving ? staying : moving;
            next_marginal[y * n + i] = 1 / c;
        }
    }
    Rows out = row_in(euler, t * houses + house, 0);
    expect_markov(LEVELS, n, beta, transition, next_value, out.value);
    expect_markov(LEVELS, n, beta * (1 + r), transition, next_marginal, out.consumption);
    for (int k = 0; k < LEVELS * n; k++)
        out.consumption[k] = 1 / out.consumption[k];
}

static void solve_last_euler(int house) {
    Rows out = row_in(euler, (periods - 1) * houses + house, 0);
    for (int i = 0; i < n; i++) {
        double estate = 0.5 + (1 + r) * savings[i] + sizes[house], value = beta * bequest * log(estate);
        for (int y = 0; y < LEVELS; y++) {
            out.value[y * n + i] = value;
            out.consumption[y * n + i] = theta * estate / (beta * bequest * (1 + r));
        }
    }
}

int solve(bool policy_only) {
    (void)policy_only; /* discrete choices need values */
    for (int house = 0; house < houses; house++)
        solve_last_euler(house);
    for (int t = periods - 2; t >= 0; t--) {
        for (int y = 0; y < LEVELS; y++)
            solve_choices(t + 1, y);
        for (int house = 0; house < houses; house++)
            solve_euler(t, house);
    }
    return periods;
}

typedef struct {
    double value, consumption, home;
} Choice;

static Choice consume(int t, int y, int house, double home, double m) {
    Choice choice = {.value = -INFINITY, .home = home};
    if (m > 0)
        upper_envelope(euler_row(t, house, y), utility, 1, &m, &choice.consumption, &choice.value);
    choice.value += services(home);
    return choice;
}

static Choice better(Choice a, Choice b) {
    return b.value > a.value ? b : a;
}

static Choice own(int t, int y, int owned, double wealth) {
    Choice best = {.value = -INFINITY};
    for (int house = 0; house < houses; house++) {
        double cost = (house == owned ? 1 : 1 + phi) * sizes[house];
        best = better(best, consume(t, y, house, sizes[house], wealth - cost));
    }
    return best;
}

static Choice rent(int t, int y, double wealth) {
    Choice best = {.value = -INFINITY};
    for (int lease = 0; lease < LEASES; lease++)
        best = better(best, consume(t, y, 0, leases[lease], wealth - rent_price * leases[lease]));
    return best;
}

static int house_in(const char *name) {
    return (int)lround(state(name) / sizes[1]);
}

void print_answer(int period, const char *stage) {
    bool rents = strncmp(stage, "renter", strlen("renter")) == 0;
    int y = (int)state(strcmp(stage, "tenure") == 0 ? "y" : rents ? "y_rent" : "y_own") - 1;
    Choice choice;
    if (strcmp(stage, "tenure") == 0) {
        double wealth = state("a") + state("H");
        Choice owning = own(period, y, house_in("H"), wealth);
        choice = better(owning, rent(period, y, wealth));
        rents = choice.value > owning.value;
    } else if (strcmp(stage, "owner_housing") == 0) {
        choice = own(period, y, house_in("H"), state("w_own"));
    } else if (strcmp(stage, "renter_housing") == 0) {
        choice = rent(period, y, state("w_rent"));
    } else if (rents) {
        choice = consume(period, y, 0, state("S"), state("m_rent"));
    } else {
        choice = consume(period, y, house_in("H_own"), state("H_own"), state("m_own"));
    }
    printf("%.17g,%.17g,%s,%.17g,%.17g\n", choice.value, choice.consumption, rents ? "rent" : "own",
           choice.home, choice.home);
}
