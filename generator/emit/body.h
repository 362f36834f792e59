/* Turns expressions into the statements of a function.
 *
 * What all points of a block share is computed once, as a number. The rest is fused into vector loops, which
 * are cut only at a "stop": a table read, an elementary function from the vector library, or a loop over
 * shocks or options. A body is written twice. The rehearsal counts how each node is used, so that the second
 * writing inlines what is used once and stores only what a later loop needs. */
#ifndef EMIT_BODY_H
#define EMIT_BODY_H

#include "emit/layout.h"

typedef struct {
    int here, later; /* uses in the loop or scope that computes it, and after it */
} Usage;

/* A node that has been computed. */
typedef struct {
    const char *text;  /* for point i, in the loop or scope that computes it */
    int precedence;    /* of that text */
    const char *array; /* where later loops find it, or NULL */
    const void *home;  /* that loop or scope */
    Usage *usage;      /* NULL for what needs no decision */
} Value;

typedef struct Scope {
    struct Scope *outer;
    Map values;
    Exprs nodes; /* all that it will compute */
} Scope;

typedef struct {
    const Layout *layout;
    const Map *names;
    bool in_calibration; /* then parameters are still being assigned */
    Vars varying;

    Writer out, prologue;
    Identifiers identifiers;
    Scope *scope;
    const void *loop;      /* the vector loop that is open, or NULL */
    const char *span;      /* the ddsl_span to which the work is narrowed, or NULL */
    const Era *now, *next; /* once they are used */
    Map parameters, busy;
    Map outputs; /* the array in which each output of the kernel belongs */
    int temporaries;

    bool rehearsing;
    VEC(Usage *) usages;
    int usages_met;
} Body;

typedef struct {
    const char *place; /* an array if `value` varies or `to_array`, else a number */
    bool to_array;
    Expr *value;
} Store;
typedef VEC(Store) Stores;

/* body.c */

/* Runs `write` twice, and returns the second body. */
Body *write_body(Body settings, void (*write)(Body *body, const void *subject), const void *subject);
bool body_varies(const Body *body, const Expr *e);
Value *body_known(const Body *body, const Expr *e);
void body_define(Body *body, const Expr *e, const char *name, bool is_array);
const char *body_name(Body *body, const Expr *e, const char *fallback);
void open_scope(Body *body, Exprs roots);
/* The text of a node that does not vary. */
const char *body_number(Body *body, Expr *e);
/* Computes nodes so that they can be named later, varying ones in one loop. */
void body_keep(Body *body, Exprs nodes);
/* A pointer to a kept node's block, or to its one number. */
const char *body_pointer(Body *body, Expr *e);
/* For a call on the points that are being worked on: their number, and where they begin in a block. */
const char *body_length(const Body *body);
const char *body_start(const Body *body, const char *block);
/* All values are computed before the first is stored. */
void body_store(Body *body, Stores stores);
/* `now->name` or `next->name`, for a parameter or a table. */
const char *body_member(Body *body, const void *member, bool of_next_period);
const char *body_table(Body *body, Table *table);

/* formula.c: one operator in C, from the texts of its operands. */
Value c_formula(const Expr *e, const Value *operands);

/* stops.c */
bool is_stop(const Body *body, const Expr *e);
void write_stop(Body *body, Expr *e);

/* reductions.c: the loop of an OP_SUM, OP_LARGEST or OP_PICK, with all others that can share it. */
void write_reduction(Body *body, Expr *e);

#endif
