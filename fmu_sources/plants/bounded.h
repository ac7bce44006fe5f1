/* Keeping inputs within what a vehicle can meet; the twin of plant_fmu/bounded.py. */
#ifndef PLANTS_BOUNDED_H
#define PLANTS_BOUNDED_H

#include <float.h>
#include <math.h>

static double plant_clip(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

/* An input held within its limits. One that is NaN or infinite counts as 0. */
static double plant_usable(double value, double low, double high)
{
    return fabs(value) <= DBL_MAX ? plant_clip(value, low, high) : 0.0;
}

#endif
