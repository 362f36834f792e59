/* Wiring: which stage each continuation perch leads to, and which fields pass along. Fields go by the names
 * that they have in the period, after connectors. */
#ifndef MODEL_WIRE_WIRE_H
#define MODEL_WIRE_WIRE_H

#include "model/loader.h"

/* perches.c */

const Output *output_named(Outputs outputs, const char *name);
Strings output_names(Outputs outputs);
Binding *field_called(Bindings fields, const char *name);
/* The era's first arrival field of that name, or NULL. */
Binding *arrival_in(const EraBuilder *era, const char *name);
void add_arrival_names(Strings *names, const EraBuilder *era);
BranchBuilders branches_of(const EraBuilder *era);
BranchBuilders all_branches(const Loader *loader);
/* The branches that leave the period. */
BranchBuilders exits_of(const EraBuilder *era);
/* False for the route into a next period of the same era, if the era cannot repeat. */
bool route_is_real(const BranchBuilder *branch, NextKind kind);
/* "the branch `own` of `tenure`", or "the stage `consume`". */
const char *perch_name(const BranchBuilder *branch);
Strings names_in(Syntax *formula);
/* A field in a terminal value that another exit has and this perch lacks, or NULL. */
const char *field_lacked(const BranchBuilder *branch, Syntax *terminal);
/* The first of the terminal values whose fields the perch has, or NULL. */
Syntax *terminal_for(const BranchBuilder *branch);
/* The names in terminal_for(branch). */
Strings terminal_names(const BranchBuilder *branch);

/* routes.c */

void find_routes(Loader *loader);
bool is_live(const Loader *loader, const Var *var);
/* What must arrive at the stage: its live arrival fields, and what it carries. */
Strings needed_names(const StageBuilder *stage);
/* What the target needs and the route does not deliver. */
Strings missing_names(const Route *route);
/* What a perch would deliver to the stage of index `to` in its period. */
Outputs delivered_inside(const BranchBuilder *branch, int to);
int supplied_count(Outputs delivered, const StageBuilder *target);
/* Whether a connector with `from` and `to` applies to this perch. */
bool connector_serves(const Connector *connector, const BranchBuilder *branch);

/* order.c, route_checks.c, links.c */

/* Sorts each period that lists a stage before the one that feeds it, and finds the routes again. */
void order_stages(Loader *loader);
void check_routes(Loader *loader);
/* Requires a name to stand for one quantity throughout a period. */
void check_overloading(Loader *loader);
void read_boundaries(Loader *loader);
void make_links(Loader *loader);
void build_boundaries(Loader *loader);

#endif
