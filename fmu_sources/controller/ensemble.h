/* The loops over members; dcee_fmu/ensemble.py does the same, in the same order.

   Members lie side by side, a row for each entry of theta, so that these loops vectorise. Rows are
   padded to whole lanes with members that equal the centre and add nothing to any sum. */
#ifndef DCEE_ENSEMBLE_H
#define DCEE_ENSEMBLE_H

#include <math.h>

#include "noise.h"
#include "problem.h"

typedef struct {
    double draw[DCEE_THETAS][DCEE_MEMBERS]; /* mean 0, covariance exactly 1 */
    double deviation[DCEE_THETAS][DCEE_MEMBERS];
    double rate[DCEE_MEMBERS];
    int count, padded;
} Ensemble;

static void ensemble_prepare(const Values *values, Ensemble *ensemble)
{
    const double size = values->ensemble_size;
    const int count = size >= 2.0 && size <= DCEE_MEMBERS ? (int)size : DCEE_MEMBERS;
    const int pairs = count / 2;

    ensemble->count = count;
    ensemble->padded = (count + DCEE_LANES - 1) / DCEE_LANES * DCEE_LANES;
    for (int i = 0; i < DCEE_MEMBERS; i++) {
        ensemble->rate[i] =
            values->estimator != 0.0 ? values->learning_rate * (0.5 + i / (count - 1.0)) : 1.0;
        for (int row = 0; row < DCEE_THETAS; row++)
            ensemble->draw[row][i] = ensemble->deviation[row][i] = 0.0;
    }
    for (int row = 0; row < DCEE_THETAS; row++) { /* Gram-Schmidt on half, mirrored */
        double *draw = ensemble->draw[row], square = 0.0;
        for (int i = 0; i < pairs; i++) draw[i] = noise_normal(values->seed, (unsigned)row, i);
        for (int earlier = 0; earlier < row; earlier++) {
            double overlap = 0.0;
            for (int i = 0; i < pairs; i++) overlap += draw[i] * ensemble->draw[earlier][i];
            for (int i = 0; i < pairs; i++)
                draw[i] -= 2.0 * overlap / count * ensemble->draw[earlier][i];
        }
        for (int i = 0; i < pairs; i++) square += draw[i] * draw[i];
        for (int i = 0; i < pairs; i++) {
            draw[i] *= sqrt(count / (2.0 * square));
            draw[pairs + i] = -draw[i];
        }
    }
}

/* Deviations with the covariance whose packed Cholesky factor is work->factor. */
static void ensemble_spread(const Work *restrict work, Ensemble *restrict ensemble)
{
    const int padded = ensemble->padded;
    for (int i = 0; i < padded; i++)
        for (int row = 0; row < DCEE_THETAS; row++) {
            const double *factor = work->factor + row * (row + 1) / 2;
            double sum = factor[0] * ensemble->draw[0][i];
            for (int column = 1; column <= row; column++)
                sum += factor[column] * ensemble->draw[column][i];
            ensemble->deviation[row][i] = sum;
        }
}

static void ensemble_plant(const Work *work, Ensemble *ensemble, double *members)
{
    ensemble_spread(work, ensemble);
    for (int row = 0; row < DCEE_THETAS; row++)
        for (int i = 0; i < ensemble->count; i++)
            members[row * DCEE_MEMBERS + i] = work->centre[row] + ensemble->deviation[row][i];
}

/* The paper's update: each member takes a gradient step on its own squared error. */
static void ensemble_descend(const Work *work, const Ensemble *ensemble, double *members)
{
    for (int i = 0; i < ensemble->count; i++) {
        double error = -work->innovation[0];
        for (int row = 0; row < DCEE_THETAS; row++)
            error += work->regressor[row] * members[row * DCEE_MEMBERS + i];
        for (int row = 0; row < DCEE_THETAS; row++)
            members[row * DCEE_MEMBERS + i] -= work->gain[row] * (ensemble->rate[i] * error);
    }
}

static void ensemble_centre(Work *work, Ensemble *ensemble, const double *members)
{
    for (int row = 0; row < DCEE_THETAS; row++) {
        const double *entries = members + row * DCEE_MEMBERS;
        double sum = 0.0;
        for (int i = 0; i < ensemble->count; i++) sum += entries[i];
        work->centre[row] = sum / ensemble->count;
        for (int i = 0; i < ensemble->count; i++)
            ensemble->deviation[row][i] = entries[i] - work->centre[row];
    }
}

/* Sum the members' terms in lanes: a compiler may not reorder one long sum to vectorise it. */
static void ensemble_sum(const Values *restrict values, Work *restrict work,
                         const Ensemble *restrict ensemble)
{
    double lanes[DCEE_MOMENTS][DCEE_LANES] = {{0.0}};
    double terms[DCEE_MOMENTS][DCEE_BLOCK];

    for (int first = 0; first < ensemble->padded; first += DCEE_BLOCK) {
        const int left = ensemble->padded - first, count = left < DCEE_BLOCK ? left : DCEE_BLOCK;
        kernel_members(values, work, ensemble->deviation, ensemble->rate, first,
                       count / DCEE_LANES, terms);
        for (int i = 0; i < count; i += DCEE_LANES)
            for (int moment = 0; moment < DCEE_MOMENTS; moment++)
                for (int lane = 0; lane < DCEE_LANES; lane++)
                    lanes[moment][lane] += terms[moment][i + lane];
    }
    for (int moment = 0; moment < DCEE_MOMENTS; moment++)
        work->moments[moment] = lanes[moment][0] + lanes[moment][1];
}

#endif
