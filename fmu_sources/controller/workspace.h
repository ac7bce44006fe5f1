/* All that the Gauss-Newton iteration reads and writes; see dcee_fmu/solver/workspace.py. */
#ifndef DCEE_WORKSPACE_H
#define DCEE_WORKSPACE_H

#include "real.h"

/* Each solve gets its own copy of the solver, in which the sizes are constants. */
#if defined(__GNUC__)
#define DCEE_INLINE static inline __attribute__((always_inline, unused))
#else
#define DCEE_INLINE static inline
#endif

typedef struct {
    int inputs, outputs; /* at most DCEE_INPUTS and DCEE_OUTPUTS */
    const Real *lower, *upper, *input_range, *resting, *floor, *ceiling, *penalty;
    const Real *max_iterations, *tolerance, *backtracks;
    const Real *prediction, *sensitivity, *cost, *gradient, *hessian;
    Real *candidate, *iterations, *is_solved;
} Workspace;

#endif
