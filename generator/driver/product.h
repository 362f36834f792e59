/* What is made of a model's C. */
#ifndef DRIVER_PRODUCT_H
#define DRIVER_PRODUCT_H

typedef enum { PRODUCT_SOLVER, PRODUCT_MPI_SOLVER, PRODUCT_LIBRARY } Product;

#endif
