/* The paper's Algorithm 1, with bounds and backtracking; dcee_fmu/solver.py does the same. */
#ifndef DCEE_SOLVER_H
#define DCEE_SOLVER_H

#include <float.h>
#include <math.h>

#include "controller/ensemble.h"
#include "controller/step.h"
#include "problem.h"

typedef struct {
    Work work;
    Ensemble ensemble;
} Scratch;

typedef enum { OBJECTIVE_DUAL, OBJECTIVE_TRACKING } Objective;

static void solver_anticipate(Values *values, Memory *memory, Scratch *scratch)
{
    kernel_anticipate(values, memory, &scratch->work);
    ensemble_sum(values, &scratch->work, &scratch->ensemble);
}

static void solver_evaluate(Values *values, Memory *memory, Scratch *scratch, Objective objective)
{
    kernel_predict(values, memory, &scratch->work);
    if (objective == OBJECTIVE_TRACKING) {
        kernel_track(values, memory, &scratch->work);
    } else {
        solver_anticipate(values, memory, scratch);
        kernel_assemble(values, memory, &scratch->work);
    }
}

static double solver_norm(const double vector[DCEE_INPUTS])
{
    double square = vector[0] * vector[0];
    if (DCEE_INPUTS == 1) return fabs(vector[0]);
    for (int i = 1; i < DCEE_INPUTS; i++) square += vector[i] * vector[i];
    return sqrt(square);
}

/* Improve work.candidate, with one evaluation an iteration. Returns whether all stayed finite. */
static int solver_run(Values *values, Memory *memory, Scratch *scratch, Objective objective)
{
    Work *work = &scratch->work;
    double origin[DCEE_INPUTS] = {0.0}, step[DCEE_INPUTS] = {0.0}, best = 0.0;

    for (int iteration = 1; iteration <= DCEE_MOST_ITERATIONS; iteration++) {
        double length;
        solver_evaluate(values, memory, scratch, objective);
        values->iterations = iteration;
        if (iteration > 1 && values->safeguards != 0.0 && !(work->cost[0] <= best)) {
            for (int i = 0; i < DCEE_INPUTS; i++) step[i] *= 0.5;
        } else {
            best = work->cost[0];
            for (int i = 0; i < DCEE_INPUTS; i++) origin[i] = work->candidate[i];
            step_find(work, step);
        }
        length = solver_norm(step);
        if (!(best + length <= DBL_MAX)) return 0;
        for (int i = 0; i < DCEE_INPUTS; i++) { /* round-off must not cross a bound */
            const double next = origin[i] + step[i];
            work->candidate[i] = next < work->lower[i]   ? work->lower[i]
                                 : next > work->upper[i] ? work->upper[i]
                                                         : next;
        }
        if (length <= values->tolerance * (1.0 + solver_norm(origin))) break;
        if (iteration >= values->max_iterations) break;
    }
    return 1;
}

#endif
