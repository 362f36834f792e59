/* The transition matrices, row by row, of Markov chains that stand for an AR(1) process with |rho| < 1. Their
 * nodes lie evenly around 0, out to a reach that is in units of the innovation's standard deviation. */
#ifndef DDSL_NUMERICS_MARKOV_H
#define DDSL_NUMERICS_MARKOV_H

double ddsl_rouwenhorst_reach(int count, double rho);
void ddsl_fill_rouwenhorst(int count, double rho, double *matrix);

double ddsl_tauchen_reach(int count, double rho);
void ddsl_fill_tauchen(int count, double rho, double *matrix);

/* The cell of at least two rising nodes that holds x, or the nearest. */
int ddsl_cell_of_node(int count, const double *nodes, double x);
/* Adds to `chances` a law on such nodes with this mean, and as nearly as they allow with this standard
 * deviation. Returns how far its mean squared distance from `mean` is from sd^2. */
double ddsl_match_moments(int count, const double *nodes, double mean, double sd, double *chances);

#endif
