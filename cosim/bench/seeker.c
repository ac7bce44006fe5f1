/* A plain sinusoidal extremum seeker: wash out, demodulate, integrate. Knobs run from 0 to 1. */
#include <math.h>

#include "clock.h"

enum { KNOBS = 2 };

typedef struct {
    double amplitude, pace[KNOBS], gain, washout, lateness; /* time counts in samples */
    double samples, level, centre[KNOBS];
} Seeker;

EXPORT void seeker_step(Seeker *seeker, double reward, double *knobs)
{
    const double amplitude = seeker->amplitude;
    seeker->level += (seeker->samples > 0 ? seeker->washout : 1) * (reward - seeker->level);
    for (int knob = 0; knob < KNOBS; knob++) {
        const double pace = seeker->pace[knob];
        const double wave = sin(pace * (seeker->samples - seeker->lateness));
        const double moved = seeker->centre[knob] + seeker->gain * (reward - seeker->level) * wave;
        seeker->centre[knob] = fmin(fmax(moved, amplitude), 1 - amplitude);
        knobs[knob] = seeker->centre[knob] + amplitude * sin(pace * seeker->samples);
    }
    seeker->samples += 1;
}

EXPORT void time_seeker(Clock clock, int count, Seeker *seeker, const double *rewards,
                        double *knobs, double *ticks)
{
    for (int sample = 0; sample < count; sample++) {
        const int64_t start = now(clock);
        seeker_step(seeker, rewards[sample], knobs + KNOBS * sample);
        ticks[sample] = (double)(now(clock) - start);
    }
}
