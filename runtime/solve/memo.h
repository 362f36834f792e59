/* What one thread remembers for ddsl_recall. */
#ifndef DDSL_SOLVE_MEMO_H
#define DDSL_SOLVE_MEMO_H

#include "ddsl/recall.h"

/* NULL without memory. Release it with free. */
ddsl_memo *ddsl_new_memo(void);
/* For whenever the tables that kernels read may have changed. */
void ddsl_forget(ddsl_memo *memo);

#endif
