/* The paper's plant: a point mass whose reward is a parabola in speed.
   plant_fmu/vehicle.py does the same operations in the same order. */
#include "noise.h"
#include "plant_constants.h"
#include "plants/bounded.h"

typedef struct {
    char unused; /* C99 has no empty struct */
} Scratch;

static double vehicle_loss(const Values *values)
{
    const double error = (values->true_speed - values->optimum) / 10.0;
    return values->curvature * error * error;
}

/* How much of a change of leg has happened, from 0 to 1. */
static double vehicle_progress(const Values *values, double since_change)
{
    if (values->ramp_time > 0.0) return plant_clip(since_change / values->ramp_time, 0.0, 1.0);
    return since_change > -1e-6 ? 1.0 : 0.0; /* round-off must not put it a sample late */
}

static double vehicle_blend(double from, double to, double progress)
{
    return from * (1.0 - progress) + to * progress;
}

static void vehicle_measure(Values *values, double index)
{
    const double since_change = index * values->sample_time - values->duration_1;
    const double second = vehicle_progress(values, since_change);
    const double third = vehicle_progress(values, since_change - values->duration_2);
    const double optimum = vehicle_blend(values->optimum_1, values->optimum_2, second);
    const double peak = vehicle_blend(values->peak_1, values->peak_2, second);

    values->optimum = vehicle_blend(optimum, values->optimum_3, third);
    values->speed = values->true_speed;
    values->reward = vehicle_blend(peak, values->peak_3, third) - vehicle_loss(values);
    if (values->speed_noise > 0.0)
        values->speed += values->speed_noise * noise_normal(values->seed, SPEED_STREAM, index);
    if (values->reward_noise > 0.0)
        values->reward += values->reward_noise * noise_normal(values->seed, REWARD_STREAM, index);
}

static void model_prepare(const Values *values, Scratch *scratch)
{
    (void)values;
    (void)scratch;
}

static void model_start(Values *values, Memory *memory, Scratch *scratch)
{
    (void)scratch;
    values->true_speed = values->speed_start;
    values->regret = 0.0;
    vehicle_measure(values, memory->samples[0]);
}

static void model_sample(Values *values, Memory *memory, Scratch *scratch)
{
    const double before = values->true_speed;
    const double force = plant_usable(values->force, -FORCE_LIMIT, FORCE_LIMIT);
    const double net_force = force - values->drag * before * before - values->rolling;
    const double speed = before + values->sample_time * net_force / values->mass;

    (void)scratch;
    values->regret += vehicle_loss(values);
    values->true_speed = speed > 0.0 ? speed : 0.0;
    memory->samples[0] += 1.0;
    vehicle_measure(values, memory->samples[0]);
}
