/* The parts of the C emitter. */
#ifndef EMIT_C_C_H
#define EMIT_C_C_H

#include "emit/emit.h"
#include "plan/passes/passes.h"

/* writer.c */

typedef struct {
    Text text;
    int depth;
} Writer;

/* A line that ends in `{` indents those after it, and one that starts with `}` ends that. */
void put_line(Writer *out, const char *format, ...) PRINTF_LIKE(2);
/* `head`, the items and `tail`, on as many lines as they need. */
void put_list(Writer *out, const char *head, Strings items, const char *tail);
/* Any text is safe here. A line that starts with a space is kept as it is, and others are wrapped. */
void put_comment(Writer *out, Strings lines);
void put_remark(Writer *out, const char *text);

/* The identifiers of one scope, by their interned names. A zeroed set is empty. */
typedef Map Identifiers;
/* A new identifier that is as close to `name` as C allows. Greek letters are spelt out. */
const char *claim_identifier(Identifiers *taken, const char *name);

/* NULL gives `NULL`. */
const char *c_string(const char *text);
const char *c_number(double number);
/* A compound literal, or NULL for no items. */
const char *c_array(const char *type, Strings items);

/* The C names of what a plan holds: each era's struct with its members, and the kernels. */
typedef struct {
    const Plan *plan;
    Identifiers globals;
    Map names;                       /* of eras, parameters, tables and kernels */
    Map eras;                        /* of parameters and tables */
    Map euler_equations[NEXT_KINDS]; /* of EGM tables, once they have been written */
} Layout;

Layout layout_of(const Plan *plan);
const char *name_in_c(const Layout *layout, const void *thing);
/* A new file-scope name. It starts with the era's, so that it cannot meet a library's. */
const char *claim_global(Layout *layout, const Era *era, const char *name);
/* `offsetof` for a parameter or a table, or -1 for NULL. */
const char *offset_in_c(const Layout *layout, const void *member);
bool holds_array(const Var *parameter);
/* The string "file:line:column", with the file's path from the model's folder. */
const char *c_place(const Layout *layout, Pos pos);

/* A function's body, while it is being written. */

typedef struct {
    int here, later; /* a node's uses in the loop or scope that computes it, and after that */
} Usage;

/* A node that has been computed. */
typedef struct {
    const char *text;  /* for point i, in the loop or scope that computes it */
    int precedence;    /* of that text */
    const char *array; /* where later loops find it, or NULL */
    const void *home;  /* that loop or scope */
    Usage *usage;      /* NULL for an input or the result of a call */
} Value;

typedef struct Scope {
    struct Scope *outer;
    Map values;
    Exprs nodes; /* every node that the scope will compute */
} Scope;

typedef struct {
    const Layout *layout;
    const Map *names;
    bool in_calibration; /* the function assigns the parameters, so it makes no local copies */
    Vars varying;

    Writer out, prologue;
    Identifiers identifiers;
    Scope *scope;
    const void *loop;      /* the vector loop that is open, or NULL */
    const char *span;      /* the ddsl_span to which the work is narrowed, or NULL */
    const Era *now, *next; /* the eras of `now->` and `next->`, or NULL until the body uses them */
    Map parameters;        /* from a parameter to the name of its local copy */
    Map busy;              /* the reductions that are being written */
    Map outputs;           /* the array in which each output of the kernel belongs */
    int temporaries;

    bool counting; /* in the first of the two passes */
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

/* Runs `write` twice: to count each node's uses, and then to emit. Returns the second body. */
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

/* block_calls.c */
bool is_block_call(const Body *body, const Expr *e);
void write_block_call(Body *body, Expr *e);

/* reductions.c: the loop of an OP_SUM, OP_LARGEST or OP_PICK, with all others that can share it. */
void write_reduction(Body *body, Expr *e);

/* calibration.c. It returns the function's name. */
const char *put_calibration(Writer *out, Layout *layout, const EraPlan *era);

/* descriptors.c. The first two return the name that they define. */

const char *put_table_plan(Writer *out, Layout *layout, const Table *table);
/* An array with a ddsl_stage for each. */
const char *put_stages(Writer *out, Layout *layout, const char *name, int count, StagePlan *const *stages);
/* Returns the initialiser of the era's ddsl_era_checks. */
const char *put_checks(Writer *out, Layout *layout, const EraPlan *era);

#endif
