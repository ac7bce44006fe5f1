/* The paper's Algorithm 1, with bounds and backtracking; dcee_fmu/solver/iteration.py is the twin. */
#ifndef DCEE_ITERATION_H
#define DCEE_ITERATION_H

#include <math.h>

#include "controller/active_set.h"

typedef void (*Evaluation)(Values *values, Memory *memory, Scratch *scratch);

DCEE_INLINE Real solver_norm(const Real *vector, int size)
{
    Real square = vector[0] * vector[0];
    if (size == 1) return fabs(vector[0]);
    for (int i = 1; i < size; i++) square += vector[i] * vector[i];
    return sqrt(square);
}

/* Improve the candidate, with one evaluation an iteration. It is solved if all stays finite. */
DCEE_INLINE void solver_iterate(const Workspace *work, Evaluation evaluate, Values *values,
                                Memory *memory, Scratch *scratch)
{
    const int inputs = work->inputs;
    Real origin[DCEE_INPUTS] = {0.0}, step[DCEE_INPUTS] = {0.0}, best = 0.0;

    work->is_solved[0] = 0.0;
    for (int iteration = 1; iteration <= DCEE_MOST_ITERATIONS; iteration++) {
        Real length;
        evaluate(values, memory, scratch);
        work->iterations[0] = (Real)iteration;
        if (iteration > 1 && work->backtracks[0] != 0.0 && !(work->cost[0] <= best)) {
            for (int i = 0; i < inputs; i++) step[i] *= 0.5;
        } else {
            best = work->cost[0];
            for (int i = 0; i < inputs; i++) origin[i] = work->candidate[i];
            step_find(work, step);
        }
        length = solver_norm(step, inputs);
        if (!(best + length <= DCEE_REAL_MAX)) return;
        for (int i = 0; i < inputs; i++) { /* round-off must not cross a bound */
            const Real next = origin[i] + step[i];
            work->candidate[i] = next < work->lower[i]   ? work->lower[i]
                                 : next > work->upper[i] ? work->upper[i]
                                                         : next;
        }
        if (length <= work->tolerance[0] * (1.0 + solver_norm(origin, inputs))) break;
        if (work->iterations[0] >= work->max_iterations[0]) break;
    }
    work->is_solved[0] = 1.0;
}

#endif
