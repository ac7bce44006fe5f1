/* The members' fixed draws; dcee_fmu/estimators/ensemble.py does the same, in the same order. */
#ifndef DCEE_DRAW_H
#define DCEE_DRAW_H

#include <math.h>

#include "noise.h"

/* A column for each member: mirrored pairs, with a covariance of exactly 1; then zeros. */
static void whitened_draw(Real *draws, int size, int width, const Real *count,
                          const Real *seed)
{
    const int members = count[0] >= 2.0 && count[0] <= width ? (int)count[0] : width;
    const int pairs = members / 2;
    const uint32_t key = seed[0] >= 0.0 && seed[0] < 2147483648.0 ? (uint32_t)seed[0] : 0u;

    for (int row = 0; row < size; row++) { /* Gram-Schmidt on half, mirrored */
        Real *draw = draws + row * width, square = 0.0;
        for (int i = 0; i < width; i++)
            draw[i] = i < pairs ? noise_draw(key, (unsigned)row, (uint64_t)i) : 0.0;
        for (int above = 0; above < row; above++) {
            const Real *earlier = draws + above * width;
            Real overlap = 0.0;
            for (int i = 0; i < pairs; i++) overlap += draw[i] * earlier[i];
            for (int i = 0; i < pairs; i++) draw[i] -= 2.0 * overlap / members * earlier[i];
        }
        for (int i = 0; i < pairs; i++) square += draw[i] * draw[i];
        for (int i = 0; i < pairs; i++) {
            draw[i] *= sqrt(members / (2.0 * square));
            draw[pairs + i] = -draw[i];
        }
    }
}

#endif
