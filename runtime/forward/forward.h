/* What the rest of the runtime sees of the forward pass. */
#ifndef DDSL_FORWARD_FORWARD_H
#define DDSL_FORWARD_FORWARD_H

#include "forward/evaluate.h"
#include "forward/findings.h"
#include "forward/lattice.h"
#include "forward/population.h"
#include "forward/records.h"
#include "forward/states.h"
#include "forward/walk.h"

#endif
