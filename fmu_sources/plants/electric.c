/* An electric car with a power meter, in wind and on hills.
   plant_fmu/electric.py does the same operations in the same order. */
#include "noise.h"
#include "plant_constants.h"
#include "plants/bounded.h"

typedef struct {
    double test_mass, a, b, c, nominal_mass;
    int substeps;
    double substep;
    /* The shares of the gap to the command that are left after a substep, and on its average. */
    double lag_end, lag_mean;
    double wind, mass, weight_load; /* from the inputs, anew in each sample */
} Scratch;

static void electric_read_road(const Values *values, Scratch *car)
{
    const double grade = plant_usable(values->grade, -GRADE_LIMIT, GRADE_LIMIT);
    const double payload = plant_usable(values->payload, 0.0, PAYLOAD_LIMIT);
    const double per_kilogram = car->a / car->test_mass + GRAVITY * grade;

    car->wind = plant_usable(values->wind, -WIND_LIMIT, WIND_LIMIT);
    car->mass = car->test_mass * values->mass_factor + payload;
    car->weight_load = car->mass * per_kilogram / sqrt(1.0 + grade * grade);
}

static double electric_road_load(const Scratch *car, double speed)
{
    const double air_speed = speed + car->wind;
    return car->weight_load + car->b * speed + car->c * air_speed * fabs(air_speed);
}

static double electric_force_within(double force_max, double power_max, double speed)
{
    return force_max * speed > power_max ? power_max / speed : force_max;
}

static double electric_traction_max(const Values *values, double speed)
{
    return electric_force_within(values->force_max, values->power_max, speed);
}

static double electric_command(const Values *values)
{
    const double most = electric_traction_max(values, values->true_speed);
    return plant_usable(values->force, -values->brake_force_max, most);
}

static double electric_battery_power(const Values *values, double force, double speed)
{
    double motor, converted, losses;

    if (force >= 0.0) {
        motor = force;
        converted = motor * speed / values->drive_efficiency;
    } else { /* the friction brakes do what the motor cannot, and hold the car at rest */
        const double most =
            electric_force_within(values->regen_force_max, values->regen_power_max, speed);
        motor = speed > 0.0 ? plant_clip(force, -most, 0.0) : 0.0;
        converted = motor * speed * values->regen_efficiency;
    }
    losses = values->speed_loss * speed * speed + values->force_loss * motor * motor;
    return values->auxiliary_power + losses + converted;
}

/* The reward of a steady speed, in watts. */
static double electric_steady_gain(const Values *values, const Scratch *car, double speed)
{
    const double power = electric_battery_power(values, electric_road_load(car, speed), speed);
    return values->value_of_time * speed - power;
}

/* The steady gain, or where the motor cannot hold the speed, a slope back to it. */
static double electric_merit(const Values *values, const Scratch *car, double speed)
{
    if (electric_road_load(car, speed) > electric_traction_max(values, speed))
        return UNREACHABLE * (1.0 + speed);
    return electric_steady_gain(values, car, speed);
}

/* A golden-section search, whose result has to beat both ends of the range. */
static double electric_optimum(const Values *values, const Scratch *car)
{
    const double fastest = values->speed_limit;
    const double slowest = plant_clip(values->speed_floor, 0.0, fastest);
    const double at_slowest = electric_merit(values, car, slowest);
    const double at_fastest = electric_merit(values, car, fastest);
    double low = slowest, high = fastest;
    double left = high - GOLDEN_SECTION * (high - low), right = low + GOLDEN_SECTION * (high - low);
    double at_left = electric_merit(values, car, left);
    double at_right = electric_merit(values, car, right);

    for (int step = 0; step < SEARCH_STEPS; step++) {
        if (at_left >= at_right) {
            high = right;
            right = left;
            at_right = at_left;
            left = high - GOLDEN_SECTION * (high - low);
            at_left = electric_merit(values, car, left);
        } else {
            low = left;
            left = right;
            at_left = at_right;
            right = low + GOLDEN_SECTION * (high - low);
            at_right = electric_merit(values, car, right);
        }
    }
    if (at_slowest >= at_left && at_slowest >= at_fastest) return slowest;
    return at_fastest >= at_left ? fastest : left;
}

/* One substep by the midpoint rule; returns the energy drawn. */
static double electric_advance(Values *values, const Scratch *car)
{
    const double step = car->substep, before = values->true_speed;
    const double command = electric_command(values);
    /* The limit falls as speed rises, and the lag must not hold the force above it. */
    const double most = electric_traction_max(values, before);
    const double gap = (most < values->applied_force ? most : values->applied_force) - command;
    const double force = command + gap * car->lag_mean;
    const double middle =
        before + 0.5 * step * (force - electric_road_load(car, before)) / car->mass;
    const double load = electric_road_load(car, middle > 0.0 ? middle : 0.0);
    double after = before + step * (force - load) / car->mass;
    double mean_speed = 0.5 * (before + after);

    if (after < 0.0) { /* it stops within the substep, and never rolls backwards */
        mean_speed = 0.5 * before * before / (before - after);
        after = 0.0;
    }
    values->applied_force = command + gap * car->lag_end;
    values->true_speed = after;
    values->distance += step * mean_speed;
    return step * electric_battery_power(values, force, mean_speed);
}

/* Make the reward as a car could: from its own sensors and the nominal mass. */
static void electric_measure(Values *values, const Scratch *car, double index, double power,
                             double acceleration)
{
    const double before = values->speed;
    double speed = values->true_speed;

    if (values->speed_noise > 0.0)
        speed += values->speed_noise * noise_normal(values->seed, SPEED_STREAM, index);
    if (values->power_noise > 0.0)
        power += values->power_noise * noise_normal(values->seed, REWARD_STREAM, index);
    values->speed = speed;
    values->power = power;
    if (index > 0.0 && values->compensate_inertia != 0.0) {
        const double noise = values->acceleration_noise;
        if (noise > 0.0)
            acceleration += noise * noise_normal(values->seed, ACCELERATION_STREAM, index);
        power -= 0.5 * car->nominal_mass * (speed + before) * acceleration;
    }
    values->reward = (values->value_of_time * speed - power) / values->reward_unit;
}

static void model_prepare(const Values *values, Scratch *car)
{
    static const double presets[][4] = {PRESET_ROWS};
    const double custom[4] = {values->custom_mass, values->custom_a, values->custom_b,
                              values->custom_c};
    const double *row = custom;

    for (unsigned preset = 0; preset < sizeof presets / sizeof presets[0]; preset++)
        if (values->preset == preset) row = presets[preset];
    car->test_mass = row[0];
    car->a = row[1];
    car->b = row[2];
    car->c = row[3];
    car->nominal_mass = values->nominal_mass != 0.0 ? values->nominal_mass : car->test_mass;
    car->substeps = (int)plant_usable(values->sample_time / SUBSTEP_MAX - 1e-9, 0.0, 1000.0) + 1;
    car->substep = values->sample_time / car->substeps;
    car->lag_end = car->lag_mean = 0.0;
    if (values->actuator_lag > 1e-9) {
        const double x = car->substep / values->actuator_lag;
        /* (exp(x) - 1) / x */
        const double series = 1.0 + x / 2.0 * (1.0 + x / 3.0 * (1.0 + x / 4.0));
        car->lag_end = 1.0 / (1.0 + x * series);
        car->lag_mean = series * car->lag_end;
    }
}

static void model_start(Values *values, Memory *memory, Scratch *car)
{
    const double speed = values->speed_start;

    electric_read_road(values, car);
    values->true_speed = speed;
    values->regret = values->energy = values->distance = values->applied_force = 0.0;
    values->optimum = electric_optimum(values, car);
    electric_measure(values, car, memory->samples[0],
                     electric_battery_power(values, electric_road_load(car, speed), speed), 0.0);
}

static void model_sample(Values *values, Memory *memory, Scratch *car)
{
    const double before = values->true_speed, period = values->sample_time;
    double loss, energy = 0.0;

    electric_read_road(values, car);
    values->optimum = electric_optimum(values, car);
    loss = electric_steady_gain(values, car, values->optimum) -
           electric_steady_gain(values, car, values->true_speed);
    if (loss > 0.0) values->regret += loss / values->reward_unit; /* speeding earns nothing */
    if (memory->samples[0] == 0.0) /* the first command has no past to lag behind */
        values->applied_force = electric_command(values);
    for (int substep = 0; substep < car->substeps; substep++)
        energy += electric_advance(values, car);
    values->energy += energy;
    memory->samples[0] += 1.0;
    electric_measure(values, car, memory->samples[0], energy / period,
                     (values->true_speed - before) / period);
}
