/* The parts of the endogenous grid method, in the order in which a line meets them. */
#ifndef DDSL_SOLVE_EGM_H
#define DDSL_SOLVE_EGM_H

#include "solve/job.h"

enum { DDSL_MAX_EGM_KINKS = 2 * DDSL_MAX_CONTROLS };

typedef struct {
    double least_control, greatest_control, least_a, greatest_a;
    double kinks[DDSL_MAX_EGM_KINKS];
} ddsl_egm_limits;

/* egm_step.c: the control and W at post-decision points. */
ddsl_egm_limits ddsl_egm_limits_of(ddsl_line *line);
void ddsl_egm_draft(ddsl_line *line, int first, int n);
/* At most a block of points, which need not be nodes. */
void ddsl_egm_probe(ddsl_line *line, int n, const double *a, double *control, double *value);

/* egm_survey.c: finds where W becomes -inf or jumps, and adds nodes there. */
void ddsl_egm_survey(ddsl_line *line);

/* egm_path.c: all candidate choices as one polyline, in the order of `a`. Where a limit binds, `a` stays
 * put and the control runs on. */
typedef struct {
    int count, capacity;
    double *a, *control, *value;
    bool ends_at_limit; /* else the last segment may be extended */

    /* Two shortcuts, which the caller allows and must then check. The path goes on through the grid's last
     * `uncopied` nodes, as if they were ordinary. And `bridges` of its segments pass over nodes that lie on
     * them, as if W were smooth there: those that begin at the nodes in `bridge_at`. */
    bool takes_shortcuts;
    int uncopied, bridges, *bridge_at;
} ddsl_egm_path;

void ddsl_egm_trace(ddsl_line *line, const ddsl_egm_limits *limits, ddsl_egm_path *path);

/* egm_fit.c: node j of a stretch of the path becomes piece j. The last gets only its start and its control.
 */
typedef struct {
    int count;
    const double *a, *control;
    const double *outlay;                    /* cash less `a` */
    const double *spending, *reward, *value; /* as if the control had no bounds. No `value`: policies only. */
} ddsl_egm_stretch;

typedef struct {
    bool is_odd; /* something at a node after the first is huge or no number */
    bool cash_falls;
} ddsl_egm_fit_report;

ddsl_egm_fit_report ddsl_egm_fit(const ddsl_egm_stretch *nodes, const ddsl_pieces *pieces);

/* egm_publish.c: the path as the table's pieces. */
void ddsl_egm_publish(ddsl_line *line);

/* The room that a line of `node_count` nodes needs. */
typedef struct {
    int extra_nodes, pieces;
    size_t scratch_bytes;
} ddsl_egm_room;

ddsl_egm_room ddsl_egm_room_for(const ddsl_egm_plan *plan, int node_count);

#endif
