/* Finding a variable's value, and judging the settings. */
#ifndef RUNTIME_SETTINGS_H
#define RUNTIME_SETTINGS_H

#include <math.h>

#include "runtime/call.h"

static const FmuVariable *fmu_variable(uint32_t reference)
{
    if (reference >= FMU_COUNT(fmu_rows) || !fmu_rows[reference]) return NULL;
    return &fmu_variables[fmu_rows[reference] - 1];
}

/* A cast of what does not fit is undefined; it becomes `beyond`, with its sign. */
static Real fmu_to_real(double value, Real beyond)
{
    if (sizeof(Real) == sizeof(double)) return (Real)value;
    if (!isgreater(fabs(value), (double)DCEE_REAL_MAX)) return (Real)value;
    return value > 0.0 ? beyond : -beyond;
}

static void fmu_put_value(FmuState *state, const FmuVariable *variable, double value)
{
#if defined DCEE_SINGLE
    state->given[variable - fmu_variables] = value;
#endif
    *(Real *)(void *)((char *)&state->values + variable->offset) =
        fmu_to_real(value, variable->role == FMU_OUTPUT ? DCEE_REAL_MAX : (Real)INFINITY);
}

static double fmu_value(const FmuState *state, const FmuVariable *variable)
{
#if defined DCEE_SINGLE
    if (variable->role != FMU_OUTPUT) return state->given[variable - fmu_variables];
#endif
    return *(const Real *)(const void *)((const char *)&state->values + variable->offset);
}

static double fmu_period(const FmuState *state)
{
    return fmu_value(state, &fmu_variables[FMU_SAMPLE_TIME_ROW]);
}

static int32_t fmu_to_integer(double value)
{
    return value >= INT32_MIN && value <= INT32_MAX ? (int32_t)value : 0;
}

static int fmu_is_in_range(const FmuState *state, const FmuVariable *variable)
{
    const double value = fmu_value(state, variable);
    return value >= variable->lowest && value <= variable->highest;
}

/* Whether the model's numbers can hold each setting, and tell each limit from its partner. */
static int fmu_check_precision(const Fmu *fmu, const FmuState *state, int tell)
{
    int is_sound = 1;
    if (sizeof(Real) == sizeof(double)) return 1;
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++) {
        const FmuVariable *variable = &fmu_variables[row];
        const double value = fmu_value(state, variable), size = fabs(value);
        const double most = variable->type == FMU_REAL ? (double)FLT_MAX : FMU_MOST_WHOLE;
        if (variable->role > FMU_TUNABLE || size == 0.0 || (size >= FLT_MIN && size <= most))
            continue;
        is_sound = 0;
        if (tell)
            fmu_fail(fmu, "$ is @, which single precision cannot hold: keep its size between @ "
                     "and @, or build in double precision.", variable->name, value,
                     variable->type == FMU_REAL ? (double)FLT_MIN : 0.0, most);
    }
    for (const FmuOrder *order = fmu_orders; order->lower; order++) {
        const FmuVariable *lower = fmu_variable(order->lower), *upper = fmu_variable(order->upper);
        const double low = fmu_value(state, lower), high = fmu_value(state, upper);
        if (!(low < high && high - low < FMU_LEAST_GAP * fabs(high))) continue;
        is_sound = 0;
        if (tell)
            fmu_fail(fmu, "$ is @ and $ is @, too close for single precision: count them from a "
                     "nearer zero, or build in double precision.", lower->name, low, upper->name,
                     high);
    }
    return is_sound;
}

/* Whether the settings can be run with; with `tell`, log each fault. */
static int fmu_check_settings(const Fmu *fmu, int tell)
{
    int is_sound = 1;
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++) {
        const FmuVariable *variable = &fmu_variables[row];
        if (variable->role > FMU_TUNABLE || fmu_is_in_range(&fmu->state, variable)) continue;
        is_sound = 0;
        if (tell)
            fmu_fail(fmu, "$ is @: set it between @ and @.", variable->name,
                     fmu_value(&fmu->state, variable), variable->lowest, variable->highest);
    }
    for (const FmuOrder *order = fmu_orders; order->lower; order++) {
        const FmuVariable *lower = fmu_variable(order->lower), *upper = fmu_variable(order->upper);
        const double low = fmu_value(&fmu->state, lower), high = fmu_value(&fmu->state, upper);
        if (!(low >= high) || (FMU_LIMITS_MAY_MEET && low == high)) continue;
        is_sound = 0;
        if (tell)
            fmu_fail(fmu, "$ is @: set it $ $, which is @.", lower->name, low,
                     FMU_LIMITS_MAY_MEET ? "no higher than" : "below", upper->name, high);
    }
    return is_sound && fmu_check_precision(fmu, &fmu->state, tell);
}

#endif
