/* One running model: its life cycle, variables and steps. It knows no FMI version.
   fmu_sources/instance.py is its twin. */
#ifndef RUNTIME_INSTANCE_H
#define RUNTIME_INSTANCE_H

#include <stdlib.h>
#include <string.h>

#include "runtime/call.h"
#include "runtime/settings.h"

static void fmu_clear_state(FmuState *state)
{
    memset(state, 0, sizeof *state);
    state->identity = FMU_IDENTITY;
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++)
        fmu_put_value(state, &fmu_variables[row], fmu_variables[row].start);
}

static void fmu_prepare_model(Fmu *fmu)
{
    memset(&fmu->scratch, 0, sizeof fmu->scratch);
    FMU_COMPUTE(model_prepare(&fmu->state.values, &fmu->scratch));
}

/* Start afresh from the present settings, which are sound. */
static void fmu_start_model(Fmu *fmu)
{
    FmuState *state = &fmu->state;
    memset(&state->memory, 0, sizeof state->memory);
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++)
        if (fmu_variables[row].role == FMU_OUTPUT)
            fmu_put_value(state, &fmu_variables[row], fmu_variables[row].start);
    fmu_prepare_model(fmu);
    FMU_COMPUTE(model_start(&state->values, &state->memory, &fmu->scratch));
    fmu->is_settled = 1;
}

static int fmu_reset(Fmu *fmu)
{
    fmu_clear_state(&fmu->state);
    fmu->is_settled = 0;
    fmu->stop_time = DBL_MAX;
    return 1;
}

static Fmu *fmu_create(const FmuHost *host, const char *token)
{
    Fmu *fmu;
    if (!token || strcmp(token, FMU_TOKEN) != 0) {
        fmu_tell_host(host, "modelDescription.xml does not belong to this binary: its GUID "
                            "differs. Unpack the FMU again.");
        return NULL;
    }
    fmu = (Fmu *)calloc(1, sizeof *fmu);
    if (!fmu) {
        fmu_tell_host(host, "There is no memory for an instance.");
        return NULL;
    }
    fmu->host = *host;
    fmu->sample = FMU_CHOOSE_SAMPLE();
    fmu_reset(fmu);
    return fmu;
}

static int fmu_set_up(Fmu *fmu, double start, int has_stop, double stop)
{
    if (!fmu_is_finite(start)) return fmu_fail(fmu, "the start time is @.", start);
    fmu->state.sampling.time = start;
    fmu->stop_time = has_stop ? stop : DBL_MAX;
    return 1;
}

static int fmu_enter(Fmu *fmu, FmuMode mode)
{
    fmu->state.mode = mode;
    return 1;
}

static int fmu_exit_initialisation(Fmu *fmu)
{
    if (!fmu_check_settings(fmu, 1)) return 0;
    fmu_start_model(fmu);
    return fmu_enter(fmu, FMU_STEPPING);
}

static const FmuVariable *fmu_find(const Fmu *fmu, uint32_t reference, FmuType type)
{
    const FmuVariable *variable = fmu_variable(reference);
    if (variable && variable->type == type) return variable;
    fmu_fail(fmu, "no variable of this type has the value reference @.", (double)reference);
    return NULL;
}

static int fmu_get(Fmu *fmu, uint32_t reference, FmuType type, double *value)
{
    const FmuVariable *variable = fmu_find(fmu, reference, type);
    if (!variable) return 0;
    /* Settings may be only half made at this point; their faults are told on leaving the mode. */
    if (fmu->state.mode == FMU_INITIALISING && !fmu->is_settled && variable->role == FMU_OUTPUT &&
        fmu_check_settings(fmu, 0))
        fmu_start_model(fmu);
    *value = fmu_value(&fmu->state, variable);
    return 1;
}

static int fmu_may_set(const Fmu *fmu, uint32_t reference, FmuType type, double value)
{
    const FmuVariable *variable = fmu_find(fmu, reference, type);
    if (!variable) return 0;
    if (variable->role == FMU_OUTPUT)
        return fmu_fail(fmu, "$ is an output: it cannot be set.", variable->name);
    if (variable->role == FMU_PARAMETER && fmu->state.mode == FMU_STEPPING &&
        value != fmu_value(&fmu->state, variable))
        return fmu_fail(fmu, "$ is fixed: set it before initialisation ends.", variable->name);
    return 1;
}

/* Only after fmu_may_set, which lets an adapter set all of a list or none. */
static void fmu_set(Fmu *fmu, uint32_t reference, double value)
{
    const FmuVariable *variable = &fmu_variables[fmu_rows[reference] - 1];
    if (fmu->state.mode != FMU_STEPPING ||
        (variable->role == FMU_TUNABLE && fmu_value(&fmu->state, variable) != value))
        fmu->is_settled = 0;
    fmu_put_value(&fmu->state, variable, value);
}

static int fmu_step(Fmu *fmu, double from, double size)
{
    FmuState *state = &fmu->state;
    const double period = fmu_period(state), gap = from - state->sampling.time;
    int32_t due;

    if (!(size >= 0.0 && size <= DBL_MAX))
        return fmu_fail(fmu, "the step size is @: it must be finite and not negative.", size);
    if (!(gap <= period / 2.0 && gap >= -period / 2.0))
        return fmu_fail(fmu, "the step starts at @ s, but the FMU is at @ s.", from,
                        state->sampling.time);
    if (fmu_is_past(fmu->stop_time, from, size, period))
        return fmu_fail(fmu, "the step from @ s is past the stop time, @ s: state a later one.",
                        from, fmu->stop_time);
    if (!fmu->is_settled && !fmu_check_settings(fmu, 1)) return 0;
    fmu->is_settled = 1;
    due = fmu_advance_clock(&state->sampling, from + size, period);
    if (due < 0)
        return fmu_fail(fmu, "a step of @ s holds more than @ samples: take shorter steps.", size,
                        (double)FMU_MOST_SAMPLES);
    FMU_COMPUTE(for (; due > 0; due--) fmu->sample(&state->values, &state->memory, &fmu->scratch));
    return 1;
}

#endif
