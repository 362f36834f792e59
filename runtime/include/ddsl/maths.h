/* Elementary functions on blocks of numbers, with the processor's vector units where it has them.
 * Special values (0, infinities, NaN, negative arguments) give what libm gives. `out` may not overlap `x`.
 * A result depends on its own argument only, never on its place in the block. */
#ifndef DDSL_MATHS_H
#define DDSL_MATHS_H

void ddsl_log_block(int n, const double *x, double *out);
void ddsl_exp_block(int n, const double *x, double *out);
void ddsl_log1p_block(int n, const double *x, double *out);
void ddsl_expm1_block(int n, const double *x, double *out);
void ddsl_tanh_block(int n, const double *x, double *out);
void ddsl_normal_cdf_block(int n, const double *x, double *out);

/* Small whole exponents, halves and quarters take fast paths. */
void ddsl_pow_block(int n, const double *x, double exponent, double *out);
/* (x^exponent - 1)/exponent, accurate as the exponent nears 0, where it is log(x). */
void ddsl_box_cox_block(int n, const double *x, double exponent, double *out);

double ddsl_box_cox(double x, double exponent);
double ddsl_normal_cdf(double x);
double ddsl_normal_quantile(double probability);

#endif
