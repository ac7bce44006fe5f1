/* Times solves and whole steps from C. With UNROLLED, the same iteration takes the residual and
   its Jacobian from CasADi's generated code. */
#include <stdint.h>
#include <string.h>

#include "model_types.h"
#include "controller/ensemble.h"

static double parameters[PARAMETERS];

#ifdef UNROLLED
#include "unrolled.c"

static void unrolled_assemble(Work *work)
{
    const double y = work->prediction[0], low = work->floor[0], high = work->ceiling[0];
    const double excess = y < low ? low - y : y > high ? y - high : 0.0;
    double residual[RESIDUALS], jacobian[RESIDUALS], cost = 0.0, gradient = 0.0, hessian = 0.0;
    const double *arguments[] = {work->candidate, parameters};
    double *results[] = {residual, jacobian};

    linearise(arguments, results, NULL, NULL, 0);
    for (int row = 0; row < RESIDUALS; row++) {
        cost += residual[row] * residual[row];
        gradient += jacobian[row] * residual[row];
        hessian += jacobian[row] * jacobian[row];
    }
    work->cost[0] = cost + work->penalty[0] * excess * excess;
    work->gradient[0] = gradient;
    work->hessian[0] = hessian;
}

#define kernel_anticipate(values, memory, work) (void)(memory)
#define ensemble_sum(values, work, ensemble) (void)(values), (void)(scratch)
#define kernel_assemble(values, memory, work) unrolled_assemble(work)
#endif

#include "controller/solver.h"

/* The system's clock comes as a pointer, since the DLL links to nothing but the C library. */
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
typedef int (*Clock)(int64_t *ticks);

static int64_t now(Clock clock)
{
    int64_t ticks;
    clock(&ticks);
    return ticks;
}
#else
#define EXPORT
typedef int (*Clock)(int which, long *seconds_and_nanoseconds);

static int64_t now(Clock clock)
{
    long time[2];
    clock(MONOTONIC_CLOCK, time);
    return (int64_t)time[0] * 1000000000 + time[1];
}
#endif

/* A row of `data` is Values, then Memory without its members, then Work. */
EXPORT void time_solves(Clock clock, int count, const double *data, const double *deviations,
                        const double *given, double *ticks, double *forces)
{
    static Values values;
    static Memory memory;
    static Scratch scratch;
    const size_t known = sizeof memory - sizeof memory.members;
    const char *row = (const char *)data;

    memcpy(&values, row, sizeof values);
    ensemble_prepare(&values, &scratch.ensemble);
    for (int sample = 0; sample < count; sample++) {
        int64_t start;
        memcpy(&values, row, sizeof values);
        memcpy(&memory, row + sizeof values, known);
        memcpy(&scratch.work, row + sizeof values + known, sizeof scratch.work);
        row += sizeof values + known + sizeof scratch.work;
        for (int member = 0; member < scratch.ensemble.count; member++)
            for (int theta = 0; theta < DCEE_THETAS; theta++)
                scratch.ensemble.deviation[theta][member] = *deviations++;
        memcpy(parameters, given + (size_t)sample * PARAMETERS, sizeof parameters);
        start = now(clock);
        solver_run(&values, &memory, &scratch, OBJECTIVE_DUAL);
        ticks[sample] = (double)(now(clock) - start);
        forces[sample] = scratch.work.candidate[0];
    }
}

typedef int (*Transfer)(void *fmu, const unsigned *references, size_t count, double *values);
typedef int (*DoStep)(void *fmu, double time, double size, int is_final);

/* `references` are those of speed, reward and force; `inputs` has a row of the first two. */
EXPORT void time_steps(Clock clock, int count, void *fmu, Transfer set, DoStep step, Transfer get,
                       const unsigned *references, double period, double *inputs, double *ticks,
                       double *forces)
{
    for (int sample = 0; sample < count; sample++) {
        int64_t start;
        set(fmu, references, 2, inputs + 2 * sample);
        start = now(clock);
        step(fmu, sample * period, period, 1);
        ticks[sample] = (double)(now(clock) - start);
        get(fmu, references + 2, 1, forces + sample);
    }
}
