/* The loops over shocks, options and the sides of a cell. Each keeps accumulators, whose updates are ordinary
 * expressions. Reductions over one index, such as a value and its slope, are fused into one loop. */
#include "emit/c/c.h"

#include <math.h>

typedef struct {
    Body *body;
    Var *index;
    Expr *count, *skip_unless; /* a weight that all terms share, or NULL */
    Expr *pruning;             /* the OP_PRUNE that is the loop's count, or NULL */
    Stores starts, updates, late_updates;
    Map choices;
} Reduction;

/* The accumulators of one maximum, which its OP_LARGEST and every OP_PICK with the same key share. */
typedef struct {
    Expr *best, *mass, *improves, *odds;
} Choice;

static void add_invariants(Map *seen, Vars inner, Expr *e, Exprs *found) {
    if (!e->arity || !map_add(seen, e))
        return;
    if (!expr_depends_any(e, inner)) {
        vec_push(found, e);
        return;
    }
    inner.capacity = inner.count;
    if (e->var)
        vec_push(&inner, e->var);
    for (int i = 0; i < e->arity; i++)
        add_invariants(seen, inner, e->args[i], found);
}

/* Computes, before the loop, all that does not change in it. */
static void keep_invariants(Body *body, Expr *member) {
    Exprs found = {0};
    Map seen = {0};
    map_put(&body->busy, member, member);
    for (int i = 0; i < member->arity; i++)
        add_invariants(&seen, member->var->expr->free, member->args[i], &found);
    body_keep(body, found);
}

static bool can_join(const Body *body, const Expr *first, Expr *other) {
    if (!other->arity || other->var != first->var || other->args[0] != first->args[0] ||
        body_known(body, other))
        return false;
    vec_each (i, other->free)
        if (!body_known(body, other->free.items[i]->expr))
            return false;
    Exprs inside = expr_nodes(other);
    vec_each (i, inside)
        if (map_get(&body->busy, inside.items[i]))
            return false;
    return true;
}

static Exprs gather_members(Body *body, Expr *first) {
    Exprs members = {0};
    keep_invariants(body, first);
    vec_push(&members, first);
    vec_each (i, body->scope->nodes) {
        Expr *other = body->scope->nodes.items[i];
        if (can_join(body, first, other)) {
            keep_invariants(body, other);
            vec_push(&members, other);
        }
    }
    return members;
}

static Expr *add_total(Reduction *job, const Expr *named_like, const char *name, bool varies, double start) {
    Body *body = job->body;
    Var *total = var_new(VAR_FIELD, body_name(body, named_like, name), job->index->pos);
    if (varies) {
        put_line(&body->out, "ddsl_block %s;", total->name);
        vec_push(&body->varying, total);
        vec_push(&job->starts, (Store){total->name, true, expr_number(start)});
    } else {
        put_line(&body->out, "double %s = %s;", total->name, c_number(start));
    }
    body_define(body, total->expr, total->name, varies);
    return total->expr;
}

static Store update_of(const Reduction *job, const Expr *total, Expr *value) {
    return (Store){total->var->name, body_varies(job->body, total), value};
}

static Expr *in_range(const Reduction *job) {
    return body_varies(job->body, job->count) ? expr_binary(OP_LT, job->index->expr, job->count)
                                              : expr_number(1);
}

static Expr *add_sum(Reduction *job, Expr *member) {
    Expr *total =
        add_total(job, member, format("%s_sum", job->index->loop->name), body_varies(job->body, member), 0);
    Expr *term = member->args[1];
    if (job->skip_unless && term->op == OP_WEIGH)
        term = expr_mul(term->args[0], term->args[1]);
    vec_push(&job->updates, update_of(job, total, expr_add(total, expr_weigh(in_range(job), term))));
    return total;
}

/* A log-sum-exp in one pass: `mass` is the sum of exp((key - best)/scale), rescaled whenever `best` improves.
 */
static const Choice *choice_for(Reduction *job, Expr *member) {
    Expr *largest = expr_bind(OP_LARGEST, job->index, 3, member->args);
    Choice *choice = map_get(&job->choices, largest);
    if (choice)
        return choice;
    Expr *key = expr_binary(OP_GUARD, in_range(job), member->args[1]);
    Expr *scale = member->args[2];
    bool varies = body_varies(job->body, largest);
    choice = NEW(Choice);
    choice->best = add_total(job, expr_is(scale, 0) ? largest : NULL,
                             format("%s_best", job->index->loop->name), varies, -INFINITY);
    choice->improves = expr_binary(OP_OR, expr_binary(OP_LT, choice->best, key),
                                   expr_binary(OP_EQ, job->index->expr, expr_number(0)));
    if (!expr_is(scale, 0)) {
        Expr *mass = choice->mass = add_total(job, NULL, "mass", varies, 0);
        choice->odds = expr_unary(OP_EXP, expr_ternary(OP_LOGIT_GAP, key, choice->best, scale));
        vec_push(
            &job->late_updates,
            update_of(job, mass,
                      expr_ifelse(choice->improves, expr_add(expr_mul(mass, choice->odds), expr_number(1)),
                                  expr_add(mass, choice->odds))));
    }
    vec_push(&job->late_updates, update_of(job, choice->best, expr_binary(OP_MAX, choice->best, key)));
    map_put(&job->choices, largest, choice);
    return choice;
}

static Expr *add_choice(Reduction *job, Expr *member) {
    const Choice *choice = choice_for(job, member);
    if (member->op == OP_LARGEST)
        return choice->mass
                   ? expr_add(choice->best, expr_weigh(member->args[2], expr_unary(OP_LOG, choice->mass)))
                   : choice->best;
    Expr *payload = member->args[3];
    Expr *total = add_total(job, choice->mass ? NULL : member, "picked", body_varies(job->body, member), 0);
    Expr *better = choice->mass ? expr_add(expr_weigh(choice->odds, total), payload) : payload;
    Expr *worse = choice->mass ? expr_add(total, expr_weigh(choice->odds, payload)) : total;
    vec_push(&job->updates, update_of(job, total, expr_ifelse(choice->improves, better, worse)));
    return choice->mass ? expr_div(total, choice->mass) : total;
}

static Expr *shared_weight(const Body *body, Exprs members) {
    Expr *weight = NULL;
    vec_each (i, members) {
        const Expr *term = members.items[i]->args[1];
        bool weighted = members.items[i]->op == OP_SUM && (term->op == OP_WEIGH || term->op == OP_BLEND);
        if (!weighted || body_varies(body, term->args[0]) || (weight && weight != term->args[0]))
            return NULL;
        weight = term->args[0];
    }
    return weight;
}

static const char *loop_count(Body *body, Expr *count) {
    if (!body_varies(body, count))
        return body_number(body, count);
    const char *most = body_name(body, NULL, "most");
    put_line(&body->out, "double %s = 0;", most);
    put_line(&body->out, "for (int i = 0; i < n; i++)");
    put_line(&body->out, "    %s = ddsl_ifelse(%s[i] > %s, %s[i], %s);", most, body_pointer(body, count),
             most, body_pointer(body, count), most);
    return most;
}

static void narrow_to_span(Reduction *job) {
    Body *body = job->body;
    Expr *option = job->index->expr;
    for (int i = 0; i < job->pruning->part; i++)
        option = expr_add(option, job->pruning->args[i]);
    const char *number = body_number(body, option);
    body->span = body_name(body, NULL, "span");
    put_line(&body->out, "const ddsl_span %s = ddsl_span_of(&%s, %s);", body->span,
             body_known(body, job->pruning)->text, number);
    put_line(&body->out, "if (%s.first >= %s.end)", body->span, body->span);
    put_line(&body->out, "    continue;");
}

static void open_loop(Reduction *job, Exprs values) {
    Body *body = job->body;
    const char *count = loop_count(body, job->count);
    const char *index = body_name(body, NULL, job->index->name);
    put_line(&body->out, "for (double %s = 0; %s < %s; %s++) {", index, index, count, index);
    open_scope(body, values);
    body_define(body, job->index->expr, index, false);
    if (job->pruning)
        narrow_to_span(job);
    if (job->skip_unless) {
        body_keep(body, (Exprs){&job->skip_unless, 1, 1});
        put_line(&body->out, "if (%s == 0)", body_number(body, job->skip_unless));
        put_line(&body->out, "    continue;");
    }
}

static void close_loop(const Reduction *job) {
    Body *body = job->body;
    body->span = job->pruning ? NULL : body->span;
    body->scope = body->scope->outer;
    put_line(&body->out, "}");
}

static Exprs write_plain_loop(Reduction *job, Exprs members) {
    Exprs results = {0};
    vec_each (i, members)
        vec_push(&results, members.items[i]->op == OP_SUM ? add_sum(job, members.items[i])
                                                          : add_choice(job, members.items[i]));
    body_store(job->body, job->starts);
    vec_append(&job->updates, job->late_updates);
    Exprs values = {0};
    vec_each (i, job->updates)
        vec_push(&values, job->updates.items[i].value);
    open_loop(job, values);
    body_store(job->body, job->updates);
    close_loop(job);
    return results;
}

static bool only_sums_rows(const Reduction *job, Exprs members) {
    vec_each (i, members)
        if (!job->skip_unless || members.items[i]->args[1]->op != OP_WEIGH ||
            members.items[i]->args[1]->args[1]->op != OP_ROW)
            return false;
    return !body_varies(job->body, job->count);
}

/* sum_j w_j*row_j, a matrix product. The runtime adds many rows in one pass. */
static Exprs write_row_sums(Reduction *job, Exprs members) {
    Body *body = job->body;
    Exprs totals = {0};
    Exprs rows = {0};
    Strings sums = {0};
    vec_each (i, members) {
        vec_push(&totals,
                 add_total(job, members.items[i], format("%s_sum", job->index->loop->name), true, 0));
        vec_push(&rows, members.items[i]->args[1]->args[1]);
        vec_push(&sums, body_name(body, NULL, format("%s_rows", totals.items[i]->var->name)));
        put_line(&body->out, "ddsl_row_sum %s = {.total = %s};", sums.items[i], totals.items[i]->var->name);
    }
    open_loop(job, rows);
    body_keep(body, rows);
    vec_each (i, rows)
        put_line(&body->out, "ddsl_add_row(&%s, n, %s, %s);", sums.items[i],
                 body_number(body, job->skip_unless), body_pointer(body, rows.items[i]));
    close_loop(job);
    vec_each (i, sums)
        put_line(&body->out, "ddsl_total_rows(&%s, n);", sums.items[i]);
    return totals;
}

void write_reduction(Body *body, Expr *e) {
    Exprs members = gather_members(body, e);
    Expr *pruning = e->args[0]->op == OP_PRUNE ? e->args[0] : NULL;
    Reduction job = {.body = body,
                     .index = e->var,
                     .count = pruning ? pruning->args[pruning->part] : e->args[0],
                     .skip_unless = shared_weight(body, members),
                     .pruning = pruning};
    Exprs results = (only_sums_rows(&job, members) ? write_row_sums : write_plain_loop)(&job, members);
    body_keep(body, results);
    vec_each (i, members) {
        map_put(&body->scope->values, members.items[i], body_known(body, results.items[i]));
        map_put(&body->busy, members.items[i], NULL);
    }
}
