/* Evaluates the Bellman equation as it was written at a sample of states, for the stored choice and for
 * others. */
#include "grids/grids.h"
#include "solve/check/check.h"

#include <float.h>
#include <string.h>

/* A Kronecker sequence, frac(number*step), whose steps come from the square roots of small primes. */
double ddsl_quasi_random(int64_t number, int axis) {
    static const double steps[] = {0.6180339887498949, 0.4142135623730951, 0.7320508075688772,
                                   0.6457513110645907, 0.3166247903553998, 0.6055512754639891,
                                   0.1231056256176606, 0.3588989435406740};
    const int count = sizeof steps / sizeof *steps, round = axis / count;
    double x = 0.37 + (double)number * steps[axis % count] * (1 + 0.7071067811865476 * round);
    return x - floor(x);
}

double ddsl_point_in_grid(const ddsl_array *nodes, double u) {
    const double cells = nodes->size - 1, end = fmin(2, cells);
    double position = u < 0.1    ? 10 * u * end
                      : u >= 0.9 ? cells - 10 * (1 - u) * end
                                 : (u - 0.1) / 0.8 * cells;
    int cell = (int)fmin(position, cells - 1);
    /* Between the two nodes of a kink, V may jump. */
    double beyond = position - cell;
    while (cell + 1 < cells &&
           nodes->at[cell + 1] - nodes->at[cell] < 1e-4 * (nodes->at[cell + 2] - nodes->at[cell + 1]))
        cell++;
    return nodes->at[cell] + beyond * (nodes->at[cell + 1] - nodes->at[cell]);
}

static const ddsl_array *nodes_of_state(const ddsl_sample_points *sample, int s) {
    return ddsl_array_in(sample->period->data, sample->check->states[s].nodes);
}

/* Moves x up to 1e-7 of the range above the lower end. Below that, the cells are slivers that matter to no
 * agent. */
static double clear_of_floor(const ddsl_array *nodes, double x, bool at_node) {
    const double least = nodes->at[0] + 1e-7 * (nodes->at[nodes->size - 1] - nodes->at[0]);
    if (x >= least)
        return x;
    return at_node ? nodes->at[(int)ddsl_cell(nodes, least) + 1] : least;
}

void ddsl_draw_states(ddsl_sample_points *sample) {
    for (int s = 0; s < sample->check->state_count; s++) {
        const ddsl_checked_variable *state = &sample->check->states[s];
        const ddsl_array *nodes = nodes_of_state(sample, s);
        for (int i = 0; i < sample->n; i++) {
            double u = ddsl_quasi_random(sample->first + i, s);
            bool at_node =
                !state->real || nodes->size < 2 || (state->is_axis && (sample->first + i) % 4 == 3);
            sample->state[s][i] = at_node ? nodes->at[(int)(u * nodes->size)] : ddsl_point_in_grid(nodes, u);
            if (state->real && nodes->size > 1)
                sample->state[s][i] = clear_of_floor(nodes, sample->state[s][i], at_node);
        }
    }
}

/* Copies of the sample's points, one after another, as a kernel's inputs. */
typedef struct {
    const ddsl_sample_points *sample;
    int n;
    ddsl_block in[DDSL_MAX_CHECKED_STATES + 2 * DDSL_MAX_CONTROLS], out;
} check_block;

static int copy_point(check_block *block, int i) {
    for (int s = 0; s < block->sample->check->state_count; s++)
        block->in[s][block->n] = block->sample->state[s][i];
    return block->n++;
}

static void run_check_kernel(const check_block *block, ddsl_kernel *const *pair, double *const *out) {
    const ddsl_check *check = block->sample->check;
    const double *in[DDSL_MAX_CHECKED_STATES + 2 * DDSL_MAX_CONTROLS];
    for (int s = 0; s < check->state_count + 2 * check->control_count; s++)
        in[s] = block->in[s];
    ddsl_worker worker = {0};
    ddsl_call call = ddsl_call_in(block->sample->period, &worker);
    call.n = block->n;
    call.in = in;
    call.out = out;
    pair[call.next_kind](&call);
}

/* x plus a step, away from where V is steepest, or x less a step if that would leave the grid. */
static double step_within(const ddsl_array *nodes, double x, double step) {
    return x + step <= nodes->at[nodes->size - 1] ? x + step : fmax(x - step, (x + nodes->at[0]) / 2);
}

/* Adds two neighbours of a point in one state, and the weight of the change in V towards each. The near one
 * gives x*dV/dx. The far one stands in where that vanishes, at x = 0 or where V is flat. */
static void add_neighbours(check_block *block, int i, int s, double *weights) {
    const ddsl_array *nodes = nodes_of_state(block->sample, s);
    const double x = block->sample->state[s][i], span = nodes->at[nodes->size - 1] - nodes->at[0];
    const int near = copy_point(block, i), far = copy_point(block, i);
    if (!block->sample->check->states[s].real) {
        int node = (int)fmax(ddsl_position(nodes, x), 0);
        block->in[s][near] = nodes->at[(node + 1) % nodes->size];
        block->in[s][far] = nodes->at[(node + nodes->size / 2) % nodes->size];
        weights[near] = weights[far] = 1;
        return;
    }
    block->in[s][near] = step_within(nodes, x, fmin(fabs(x), span) / 20);
    block->in[s][far] = step_within(nodes, x, span / 4);
    weights[near] = block->in[s][near] == x ? 0 : fabs(x / (block->in[s][near] - x));
    weights[far] = 0.1;
}

/* Finds the stored value and the scale of the points from `first` on, as many as fit a block. Discrete states
 * count only where there are no real ones. Returns the next point. */
static int measure_scales(ddsl_sample_points *sample, check_block *block, int first) {
    const ddsl_check *check = sample->check;
    int real_count = 0, end = first;
    ddsl_block weights = {0};
    for (int s = 0; s < check->state_count; s++)
        real_count += check->states[s].real;
    const int each = 1 + 2 * (real_count ? real_count : check->state_count);
    for (block->n = 0; end < sample->n && block->n + each <= DDSL_BLOCK; end++) {
        copy_point(block, end);
        for (int s = 0; s < check->state_count; s++)
            if (check->states[s].real || !real_count)
                add_neighbours(block, end, s, weights);
    }
    run_check_kernel(block, check->stored, (double *[]){block->out});
    for (int i = first, at = 0; i < end; i++, at += each) {
        const double value = sample->stored[i] = block->out[at];
        double scale = 0;
        for (int k = at + 1; k < at + each; k += 2) {
            double near = weights[k] * fabs(block->out[k] - value);
            double far = weights[k + 1] * fabs(block->out[k + 1] - value);
            scale += fmax(near <= DBL_MAX ? near : 0, far <= DBL_MAX ? far : 0);
        }
        /* The last term is for rounding, and for the tolerance of a fixed point. */
        sample->scale[i] = (scale > 0 ? scale : fabs(value)) + 1e-6 * fabs(value);
    }
    return end;
}

/* A trial multiplies a stored control by `factor`, and then moves it the fraction `move` of the way to a
 * bound. */
typedef struct {
    double factor, move;
} control_trial;

/* Trial 0 is the stored choice. Then each control in turn changes by a few per cent each way, goes to its
 * bounds, and goes anywhere between. Every other point tries the directions in reverse order, since a small
 * budget does not reach the last turns. A large budget also tries much smaller changes. The last trial moves
 * all controls at once. */
static control_trial trial_of(int64_t point, int trial, int trials, int control, int control_count) {
    const int turn = (trial - 1) / control_count;
    const double u = ddsl_quasi_random(point * trials + trial, 1 + control),
                 sign = (turn + point) % 2 ? -1 : 1;
    if (control_count > 1 && trial == trials - 1)
        return (control_trial){1, 2 * u - 1};
    if (trial == 0 || (trial - 1) % control_count != control)
        return (control_trial){1, 0};
    if (turn < 2)
        return (control_trial){1 + sign * (point % 3 ? 0.04 : 0.04 * u * u), 0};
    if (turn >= 12 && turn % 4 < 2)
        return (control_trial){1 + sign * 0.04 * pow(1e-4, u), 0};
    return (control_trial){1, turn == 2 || turn == 7     ? sign
                              : turn % 2 == turn / 2 % 2 ? sign * u
                                                         : sign * u * u * u};
}

/* Where V is the same in all states, the scale is what a poor choice loses: the second largest finite loss,
 * but no more than a hundredth of V. */
static double scale_of_choices(int trials, const double *value, double best) {
    double largest = 0, second = 0;
    for (int trial = 0; trial < trials; trial++) {
        double loss = isfinite(value[trial]) ? best - value[trial] : 0;
        second = fmax(second, fmin(loss, largest));
        largest = fmax(largest, loss);
    }
    return trials == 1 || !isfinite(best) ? 0 : fmin(second > 0 ? second : INFINITY, 0.01 * fabs(best));
}

static int try_choices(ddsl_sample_points *sample, check_block *block, int first, int trials) {
    const ddsl_check *check = sample->check;
    const int controls = check->state_count, moves = controls + check->control_count;
    int end = first;
    for (block->n = 0; end < sample->n && block->n + trials <= DDSL_BLOCK; end++)
        for (int trial = 0; trial < trials; trial++) {
            int at = copy_point(block, end);
            for (int c = 0; c < check->control_count; c++) {
                control_trial own = trial_of(sample->first + end, trial, trials, c, check->control_count);
                block->in[controls + c][at] = own.factor * sample->policy[c][end];
                block->in[moves + c][at] = own.move;
            }
        }
    run_check_kernel(block, check->written, (double *[]){block->out});
    /* The -inf of an infeasible choice changes sign in a formula like -log(E(exp(-V))). */
    for (int at = 0; at < block->n; at++)
        block->out[at] = block->out[at] == INFINITY ? -INFINITY : block->out[at];
    for (int i = first, at = 0; i < end; i++, at += trials) {
        sample->attained[i] = block->out[at];
        sample->best[i] = -INFINITY;
        for (int trial = 0; trial < trials; trial++)
            sample->best[i] = fmax(sample->best[i], block->out[at + trial]);
        sample->is_flat[i] = true;
        for (int trial = 1; trial < trials && trial <= 2 * check->control_count; trial++)
            sample->is_flat[i] &=
                !(fabs(block->out[at + trial] - block->out[at]) > 1e-14 * fabs(block->out[at]));
        if (sample->scale[i] < 1e-4 * fabs(sample->stored[i]))
            sample->scale[i] =
                fmax(sample->scale[i], scale_of_choices(trials, block->out + at, sample->best[i]));
    }
    return end;
}

void ddsl_measure_sample(ddsl_sample_points *sample, int trials) {
    const ddsl_check *check = sample->check;
    check_block block;
    block.sample = sample;
    memset(block.out, 0, sizeof block.out);
    for (int i = 0; i < sample->n;)
        i = measure_scales(sample, &block, i);
    if (check->control_count) {
        double *out[DDSL_MAX_CONTROLS + 1 + DDSL_MAX_CHECKED_FIELDS];
        for (int k = 0; k < check->control_count + 1 + check->field_count; k++)
            out[k] = sample->policy[k];
        for (block.n = 0; block.n < sample->n;)
            copy_point(&block, block.n);
        run_check_kernel(&block, check->policy, out);
    }
    for (int i = 0; i < sample->n;)
        i = try_choices(sample, &block, i, check->control_count ? trials : 1);
}

/* Interpolated controls may miss a curved constraint by a little, so an infeasible stored choice is no error,
 * and only the other trials count. */
double ddsl_bellman_error(const ddsl_sample_points *sample, int i) {
    const double stored = sample->stored[i], attained = sample->attained[i], best = sample->best[i];
    if (!(stored > -INFINITY))
        return best > -INFINITY ? INFINITY : 0;
    double gap = fmax(best, stored) - (attained > -INFINITY ? fmin(attained, stored) : stored);
    return gap > 0 ? gap / sample->scale[i] : 0;
}

double ddsl_choice_loss(const ddsl_sample_points *sample, int i) {
    const ddsl_check *check = sample->check;
    const double loss = sample->best[i] - sample->attained[i];
    if (!(loss > 0 && loss <= DBL_MAX))
        return 0;
    for (int s = 0; s < check->state_count; s++) {
        const ddsl_array *nodes = nodes_of_state(sample, s);
        const double x = sample->state[s][i];
        if (check->states[s].real && check->states[s].is_axis &&
            nodes->at[ddsl_locate(nodes->at, nodes->size, x)] != x)
            return 0;
    }
    /* A control with no reward of its own, like a portfolio share, moves wealth, of which about a tenth is
     * taken as consumed. */
    return loss / fmax(sample->policy[check->control_count][i], sample->scale[i] / 10);
}
