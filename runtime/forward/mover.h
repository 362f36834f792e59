/* One thread's means of taking atoms from stage to stage, and of counting them on the way. */
#ifndef DDSL_FORWARD_MOVER_H
#define DDSL_FORWARD_MOVER_H

#include "forward/census.h"
#include "forward/rows.h"

/* A record of one passage through a stage: a row with these, and then the stage's slots, NaN where unset. */
enum {
    DDSL_RECORD_MASS,
    DDSL_RECORD_AGENT,
    DDSL_RECORD_PERIOD,
    DDSL_RECORD_STAGE,
    DDSL_RECORD_BRANCH, /* NaN in a stage that does not branch */
    DDSL_RECORD_SLOTS
};

typedef struct {
    bool sampled; /* each atom is one agent, with its own draws */
    ddsl_from_law from_law;
    uint64_t seed;
    bool measures_errors, keeps_records;
    bool checks_start; /* those who begin period 0 come from `initial:` */
    bool probes;       /* the atoms are grid points, where nobody need be: a NaN only strands them */
    bool traces_only;  /* no census, and the dead are kept */
} ddsl_mover_rules;

typedef struct {
    ddsl_walker walker;
    ddsl_solver *solver;
    ddsl_mover_rules rules;
    ddsl_rows *now, *next; /* the atoms that wait at each stage of this period and of the next */
    ddsl_rows dead, records;
    ddsl_statistics stats;
    int first_period; /* of the census */

    int t, stage;                    /* -1 for `initial` */
    double **fields, *field_numbers; /* of the next stage, for one block */
    ddsl_status status;
    const char *where;
    char fault[400];
} ddsl_mover;

/* One for each thread, or NULL when out of memory. */
ddsl_mover *ddsl_open_movers(ddsl_solver *solver, int threads, ddsl_mover_rules rules, int census_periods);
void ddsl_close_movers(ddsl_mover *movers, int threads);

/* Takes atoms without fields through `initial:` to the entrance of period 0. */
void ddsl_move_newborns(ddsl_mover *mover, int64_t first_agent, int count);
void ddsl_cross_stage(ddsl_mover *mover, int t, int stage, const ddsl_rows *atoms, size_t first,
                      size_t count);
/* Takes all who wait through the period. Those who leave it then wait in `now`. */
void ddsl_cross_period(ddsl_mover *mover, int t);
/* A mover only notes its first fault. This hands it to the solver, which one thread may do at a time. */
ddsl_status ddsl_report_mover(const ddsl_mover *mover);
/* Room for n more rows, or NULL and a fault. */
double *ddsl_mover_rows(ddsl_mover *mover, ddsl_rows *rows, int width, size_t n);

/* Whether agents can begin period t at that stage. */
bool ddsl_is_entrance(const ddsl_solver *solver, int t, int stage);

#endif
