/* Expressions, the one intermediate representation, and the computer algebra on them. They are interned:
 * equal expressions are one node, so `==` on pointers compares them. */
#ifndef ALGEBRA_ALGEBRA_H
#define ALGEBRA_ALGEBRA_H

#include "base/base.h"

typedef struct Expr Expr;
typedef struct Var Var;
typedef VEC(Expr *) Exprs;
typedef VEC(Var *) Vars;

/* What is certain about a quantity for every calibration. An open end is never reached. */
typedef struct {
    double lo, hi;
    bool lo_open, hi_open;
} Range;

typedef enum {
    VAR_PARAMETER, /* constant within a period: a number or an array, or the period's number `t` */
    VAR_FIELD,     /* an arrival field, a decision state or a poststate */
    VAR_CONTROL,   /* also an `args` variable */
    VAR_SHOCK,
    VAR_INDEX, /* a loop counter from 0, made by the planner */
} VarKind;

struct Var {
    int id;
    VarKind kind;
    const char *name;
    Pos pos;
    Expr *expr;  /* the OP_VAR node of this variable */
    Range range; /* the whole real line, unless a domain or a law narrows it */

    /* What expr_evaluate reads. An array has `rows` > 0, and a list has one column. */
    double value;
    const double *entries;
    int rows, columns;

    /* Set by the loader and the planner. */
    struct Domain *domain;
    struct Law *law;
    struct Parameter *parameter;
    struct Stage *stage;
    struct Quantity *quantity;
    struct Grid *grid; /* of a list parameter that holds a real variable's nodes */
    struct Loop *loop; /* of an index, which runs from 0 to count - 1 */
    Expr *count;
    Var *original, *next_period_copy; /* the copy stands for the next period's parameter or index */
};

/* An operator's properties are in its row of operators.c. OP_NUMBER stays first: see Operator.inverse. */
typedef enum {
    OP_NUMBER,
    OP_VAR,

    OP_NEG,
    OP_ADD,
    OP_SUB,
    OP_MUL,
    OP_DIV,
    OP_POW,
    OP_LT, /* `>` and `>=` are these with the operands swapped */
    OP_LE,
    OP_EQ,
    OP_NE,
    OP_AND,
    OP_OR,
    OP_NOT,

    OP_LOG,
    OP_EXP,
    OP_SQRT,
    OP_ABS,
    OP_MIN,
    OP_MAX,
    OP_LOG1P,
    OP_EXPM1,
    OP_TANH,
    OP_FLOOR,
    OP_CEIL,
    OP_IFELSE,
    OP_NORMAL_CDF,

    OP_BOX_COX,   /* (x, e): (x^e - 1)/e, and log(x) at e = 0. expr_div makes it from that formula. */
    OP_WEIGH,     /* (w, x): w*x, but 0 when w is 0, whatever x is */
    OP_BLEND,     /* (w, x): OP_WEIGH for interpolation, where -inf stays -inf under a negative weight */
    OP_GUARD,     /* (condition, x): x, or -inf when the condition fails */
    OP_BEST,      /* (a, b, scale): scale*log(exp(a/scale) + exp(b/scale)), which is max(a, b) at scale 0 */
    OP_LOGIT,     /* (a, b, scale): the probability of `a` under OP_BEST. A tie at scale 0 goes to `a`. */
    OP_LOGIT_GAP, /* (a, b, scale): -|a - b|/scale, and -inf where that has no value */

    OP_STOP_GRADIENT, /* (x): x, with derivative 0, as the envelope theorem allows for an optimal choice */
    OP_WITH_SLOPE,    /* (value, slope, x): value, whose derivative is slope*dx */
    OP_NAMED,         /* (x): x, under the name of the Var in `ref`. `part` counts derivatives. */
    OP_EGM_VALUE, /* (value, read): value, which is the solution of the EGM table at the point of that OP_READ
                   */

    OP_AT,       /* (array, row, column), from 0. The array is a parameter's node. A list has column 0. */
    OP_SIZE,     /* (array): its rows */
    OP_COLUMNS,  /* (array) */
    OP_POSITION, /* (array, x): where x is in a list, up to rounding, or -1 */
    OP_CELL,     /* (array, x): the interval of an increasing list that holds x, or the nearest */
    OP_CORNER,   /* (cell, side): cell + side, the node on one side of a cell in an interpolation */

    /* A model's operators. Those with a `var` bind it in all their operands. */
    OP_DECISION,       /* `V` in an arrival mover. ref: the Stage. Operands: its states, in order. */
    OP_NEXT,           /* `V[>]`. ref: the Branch. Operands: its fields, in order. */
    OP_EXPECT,         /* var: a shock. (body) */
    OP_MAXIMISE,       /* var: a real control. (body) */
    OP_CHOOSE,         /* var: a finite control. (body, scale), where scale 0 is the hard max */
    OP_TOTAL,          /* var: a finite `args` variable. (body): the plain sum over its domain */
    OP_AGGREGATE,      /* (position, scale, value 0, value 1, ...): the probability of one of the values */
    OP_AGGREGATE_OVER, /* (OP_OPTIONS, position, scale): the same, over the members of a finite domain */
    OP_OPTIONS,        /* var: a finite variable. (value). Only stands inside OP_AGGREGATE_OVER. */

    OP_LIST,       /* (any number of operands): a tuple, to walk or compare as one */
    OP_DERIVATIVE, /* (f, x): the derivative of f in the Var `ref`, at x, still to be taken */

    /* Reductions, made by the planner. var: an index. Operand 0 is its count. */
    OP_SUM,     /* (count, term) */
    OP_LARGEST, /* (count, key, scale): the max or the log-sum-exp of the keys */
    OP_PICK,    /* (count, key, scale, payload): the payload at the best key, or its logit mean */
    /* (each count, x, each other variable): count number `part`, for a loop that runs only at the points
     * where its option can be the best. ref: the Pruning. */
    OP_PRUNE,

    /* Reads of a solved table, made by the planner. ref: the Table. `part` says what is read: 0 is a value.
     */
    OP_READ,         /* (line, x): interpolated along a line */
    OP_STORED,       /* (line, position): at a node */
    OP_ROW,          /* (line, x): at the nodes that the kernel itself runs along */
    OP_SEARCH,       /* (state 0, state 1, ...): by numerical maximisation at that very point */
    OP_VALUE_BOUNDS, /* (line, left, right): bounds over an interval of a line. See ddsl_read_outline. */

    OP_COUNT
} Op;

struct Expr {
    Op op;
    int id; /* the order of creation, so that nothing depends on an address */
    double number;
    Var *var;
    void *ref;
    int part;
    int arity;
    Expr **args;
    Vars free; /* the variables that it depends on, by id, without parameters */
    bool mentions_parameter;
    bool bears_value; /* it holds a value function, which may be -inf */
    const char *name; /* the model's first name for this node, or NULL. It only serves readable C. */
};

/* expr.c */

Var *var_new(VarKind kind, const char *name, Pos pos);

/* Constructors fold constants and drop identities, and otherwise keep the form that they are given. */
Expr *expr_number(double number);
Expr *expr_unary(Op op, Expr *a);
Expr *expr_binary(Op op, Expr *a, Expr *b);
Expr *expr_ternary(Op op, Expr *a, Expr *b, Expr *c);
Expr *expr_bind(Op op, Var *var, int arity, Expr *const *args);
Expr *expr_refer(Op op, void *ref, int part, int arity, Expr *const *args);
Expr *expr_make(Op op, int arity, Expr *const *args);
/* The same operator as `e` on other operands. */
Expr *expr_rebuild(Expr *e, Expr *const *args);

Expr *expr_add(Expr *a, Expr *b);
Expr *expr_sub(Expr *a, Expr *b);
Expr *expr_mul(Expr *a, Expr *b);
Expr *expr_div(Expr *a, Expr *b);
Expr *expr_pow(Expr *a, Expr *b);
Expr *expr_neg(Expr *a);
Expr *expr_weigh(Expr *weight, Expr *x);
Expr *expr_ifelse(Expr *condition, Expr *yes, Expr *no);
Expr *expr_clamp(Expr *e, Expr *lo, Expr *hi);
Expr *expr_entry(Var *list, Expr *row);
Expr *expr_list(Exprs items);
/* Suggests a name for a formula in generated C. Rewrites and substitutions pass it on. Returns `e`. */
Expr *expr_suggest_name(Expr *e, const char *name);

bool expr_is_condition(const Expr *e);
bool expr_is(const Expr *e, double number);
bool expr_depends(const Expr *e, const Var *var);
bool expr_depends_any(const Expr *e, Vars vars);
bool vars_contain(Vars vars, const Var *var);
Vars vars_without(Vars vars, Vars removed);
bool exprs_contain(Exprs exprs, const Expr *e);

/* operators.c */

enum {
    BINDS_OR = 1,
    BINDS_AND,
    BINDS_COMPARISON,
    BINDS_SUM,
    BINDS_PRODUCT,
    BINDS_SIGN,
    BINDS_POWER,
    BINDS_ATOM
};

/* The forms through which the passes take an expression. plan/passes/inspect.c verifies each result. */
typedef enum {
    FORM_MODEL = 1,   /* as loaded */
    FORM_LOOPS = 2,   /* expectations, sums and finite choices are loops */
    FORM_TABLES = 4,  /* maxima over real controls are closed forms or table reads */
    FORM_INLINED = 8, /* each V[>] is the formula that follows it, up to the next tables */
    FORM_KERNEL = 16, /* only what C computes, without annotations for derivatives */
} Form;

typedef enum {
    CALLABLE = 1 << 0,   /* a model may call it by name */
    ARITHMETIC = 1 << 1, /* a sum, difference, product or quotient of two operands */
    COMPARISON = 1 << 2,
    CONDITION = 1 << 3,   /* it gives only 0 and 1 */
    INCREASING = 1 << 4,  /* a function of one operand that never falls */
    KINKED = 1 << 5,      /* it may have a kink or a jump */
    STEPWISE = 1 << 6,    /* piecewise constant, so its derivative is 0 */
    ANNOTATION = 1 << 7,  /* its value is its first operand's */
    TAKES_ARRAY = 1 << 8, /* its first operand is an array */
    IS_VALUE = 1 << 9,    /* a value function, which may be -inf */
    READS_TABLE = 1 << 10,
    REDUCTION = 1 << 11,
    BLOCK_CALL = 1 << 12, /* in C, always a call of the runtime on a whole block */
    JUMPS = 1 << 13,      /* a step function of a real operand */
    HAS_REF = 1 << 14,    /* its nodes refer to a record, by Expr.ref */
} Trait;

typedef struct {
    const char *name; /* its sign or its function name */
    int arity;        /* -1: any number */
    int precedence;   /* 0 for function notation */
    int forms, traits;
    double (*evaluate)(const double *operands); /* NULL unless it is a function of its operands' numbers */
    const char *c_name;                         /* the C operator, or the function for one number */
    const char *c_block; /* the runtime's function for a block of numbers, where that is faster than a loop */
    Expr *(*derivative)(Expr *e, Expr *x); /* f'(x), for e = f(x) */
    Op inverse;                            /* of a function of one operand. OP_NUMBER: none. */
} Operator;

const Operator *operator_of(Op op);
/* Whether `op` has any of these traits. */
bool op_has(Op op, int traits);
/* The built-in function of that name, or OP_COUNT. */
Op operator_named(const char *name);

/* With each variable's `value` or `entries`. A model's operators and table reads give NaN. */
double expr_evaluate(Expr *e);
/* As expr_evaluate, but with `values` for these variables. */
double expr_evaluate_at(Expr *e, Vars vars, const double *values);

/* rewrite.c */

/* A top-down rewrite. `rule` sees each node once, before its operands. It returns the node's replacement, or
 * NULL to have the node rebuilt from its rewritten operands. */
typedef struct Rewrite {
    Expr *(*rule)(struct Rewrite *rewrite, Expr *e);
    void *context;
    Map done;
    bool drops_names; /* its results are other quantities, as derivatives are */
} Rewrite;
Expr *rewrite_node(Rewrite *rewrite, Expr *e);
/* The rewritten operands of `e`, for a rule that builds its result from them. */
Expr **rewrite_operands(Rewrite *rewrite, Expr *e);
Expr *expr_rewrite_down(Expr *e, Expr *(*rule)(Rewrite *rewrite, Expr *e), void *context);

/* A bottom-up rewrite. `rule` sees each rebuilt node once, and returns it or its replacement. */
Expr *expr_rewrite(Expr *e, Expr *(*rule)(Expr *e, void *context), void *context);
/* Replaces all free occurrences at once. */
Expr *expr_substitute_all(Expr *e, int count, Var *const *vars, Expr *const *values);
Expr *expr_substitute(Expr *e, Var *var, Expr *value);
Expr *expr_replace(Expr *e, Expr *part, Expr *replacement);
Expr *expr_with_operand(Expr *e, int at, Expr *operand);
/* Every distinct node of `e`, operands first. */
Exprs expr_nodes(Expr *e);
Exprs expr_find(Expr *e, Op op);
/* Whether `e` has no kink or jump in any of `vars`. */
bool expr_is_smooth(Expr *e, Vars vars);

/* derivative.c. OP_EXPECT and OP_TOTAL pass the derivative inside. A model's other operators have none
 * here, so replace them first: where one depends on `var`, the result holds NaN. */
Expr *expr_derivative(Expr *e, Var *var);

/* simplify.c */

/* Collects like terms and powers, and cancels. For derived formulas: it takes its operands to be finite. */
Expr *expr_simplify(Expr *e);
/* The signed terms of a sum. Products and quotients are multiplied out where the sum holds one of `vars`. */
Exprs expr_terms(Expr *e, Vars vars);
Expr *expr_sum(Exprs terms);

/* invert.c */

/* The one `var` for which `e` equals `target`, in closed form, or NULL. */
Expr *expr_solve(Expr *e, Var *var, Expr *target);
/* Whether `e` is slope*var + intercept, with neither depending on `var`. */
bool expr_affine(Expr *e, Var *var, Expr **slope, Expr **intercept);

/* range.c: from the variables' ranges. A comparison that always holds has the range [1, 1]. */
Range expr_range(Expr *e);

/* print.c: in the model language. */
const char *expr_text(const Expr *e);
/* `show` may return the text of any node, or NULL to have the node printed as usual. */
const char *expr_text_with(const Expr *e, const char *(*show)(void *context, const Expr *e), void *context);
/* The variables' names, joined by commas. */
const char *vars_text(Vars vars);

#endif
