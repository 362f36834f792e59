#include <ddsl/model.h>

/* @MODEL@ */
#include <ddsl/api.h>
#include <ddsl/ranks.h>
