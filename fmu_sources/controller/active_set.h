/* The convex subproblem of one Gauss-Newton iteration, as in dcee_fmu/solver/active_set.py.

   Minimise 2 gradient'step + step'hessian step + the penalty on the predicted outputs' excess over
   their limits, with the inputs inside their bounds. */
#ifndef DCEE_ACTIVE_SET_H
#define DCEE_ACTIVE_SET_H

#include "controller/workspace.h"

/* On a line, the least of a convex function within bounds is its free minimum, clipped. */
DCEE_INLINE void step_on_a_line(const Workspace *work, Real *step)
{
    const Real y = work->prediction[0], slope = work->sensitivity[0];
    const Real low = work->lower[0] - work->candidate[0];
    const Real high = work->upper[0] - work->candidate[0];
    const Real hessian = work->hessian[0] + DCEE_TINY;
    Real move = -work->gradient[0] / hessian;
    const Real reached = y + slope * move;

    if (reached > work->ceiling[0] || reached < work->floor[0]) {
        const Real limit = reached > work->ceiling[0] ? work->ceiling[0] : work->floor[0];
        const Real pull = work->penalty[0] * slope;
        move = -(work->gradient[0] + pull * (y - limit)) / (hessian + pull * slope);
    }
    step[0] = move < low ? low : move > high ? high : move;
}

#if DCEE_INPUTS + DCEE_OUTPUTS > 2

#define DCEE_UNKNOWNS (DCEE_INPUTS + DCEE_OUTPUTS)

/* The unknowns are the inputs' steps, then for each output the allowed value nearest to it. */
typedef struct {
    Real low[DCEE_UNKNOWNS], high[DCEE_UNKNOWNS], point[DCEE_UNKNOWNS];
    int side[DCEE_UNKNOWNS]; /* -1 held at low, 1 held at high, 0 free */
    Real matrix[DCEE_INPUTS][DCEE_INPUTS], vector[DCEE_INPUTS];
} ActiveSet;

DCEE_INLINE Real step_output(const Workspace *work, const Real *step, int output)
{
    const int inputs = work->inputs, outputs = work->outputs;
    Real y = work->prediction[output];
    for (int i = 0; i < inputs; i++) y += work->sensitivity[i * outputs + output] * step[i];
    return y;
}

/* The cost as a quadratic in the inputs. Where the Jacobian loses rank, the ridge picks the inputs
   nearest to their rest, in shares of their ranges, so that they do not work against each other. */
DCEE_INLINE void step_model(const Workspace *work, ActiveSet *set)
{
    const int inputs = work->inputs, outputs = work->outputs;
    Real trace = 0.0;
    for (int i = 0; i < inputs; i++) {
        set->vector[i] = work->gradient[i];
        for (int j = 0; j < inputs; j++) set->matrix[i][j] = work->hessian[i * inputs + j];
        for (int k = 0; k < outputs; k++) {
            const Real pull = work->penalty[k] * work->sensitivity[i * outputs + k];
            if (!set->side[inputs + k]) continue;
            set->vector[i] += pull * (work->prediction[k] - set->point[inputs + k]);
            for (int j = 0; j < inputs; j++)
                set->matrix[i][j] += pull * work->sensitivity[j * outputs + k];
        }
        trace += set->matrix[i][i] * work->input_range[i] * work->input_range[i];
    }
    for (int i = 0; i < inputs; i++) {
        const Real ridge = DCEE_RIDGE * trace / (work->input_range[i] * work->input_range[i]);
        set->matrix[i][i] += ridge + DCEE_TINY;
        set->vector[i] += ridge * (work->candidate[i] - work->resting[i]);
    }
}

/* The minimum over the free unknowns, from the factors L D L' of their rows and columns. */
DCEE_INLINE void step_minimum(const Workspace *work, const ActiveSet *set, Real *goal)
{
    const int inputs = work->inputs, unknowns = work->inputs + work->outputs;
    Real lower[DCEE_INPUTS][DCEE_INPUTS], inverse[DCEE_INPUTS], solution[DCEE_INPUTS];
    int moving[DCEE_INPUTS], count = 0;
    for (int i = 0; i < inputs; i++) {
        Real scaled[DCEE_INPUTS], pivot = set->matrix[i][i], right = -set->vector[i];
        goal[i] = set->point[i];
        if (set->side[i]) continue;
        for (int j = 0; j < inputs; j++)
            if (set->side[j]) right -= set->matrix[i][j] * set->point[j];
        for (int a = 0; a < count; a++) {
            Real entry = set->matrix[i][moving[a]];
            for (int b = 0; b < a; b++) entry -= scaled[b] * lower[a][b];
            scaled[a] = entry;
            lower[count][a] = entry * inverse[a];
            pivot -= entry * lower[count][a];
            right -= lower[count][a] * solution[a];
        }
        inverse[count] = 1.0 / pivot;
        solution[count] = right;
        moving[count++] = i;
    }
    for (int a = count - 1; a >= 0; a--) {
        Real move = solution[a] * inverse[a];
        for (int b = count - 1; b > a; b--) move -= lower[b][a] * solution[b];
        goal[moving[a]] = solution[a] = move;
    }
    for (int k = inputs; k < unknowns; k++)
        goal[k] = set->side[k] ? set->point[k] : step_output(work, goal, k - inputs);
}

/* Go towards the goal as far as the bounds allow. Returns the unknown that met one, or -1. */
DCEE_INLINE int step_advance(const Workspace *work, ActiveSet *set, const Real *goal)
{
    const int unknowns = work->inputs + work->outputs;
    Real length = 1.0;
    int blocker = -1, side = 0;
    for (int k = 0; k < unknowns; k++) {
        const int beyond = (goal[k] > set->high[k]) - (goal[k] < set->low[k]);
        if (beyond && !set->side[k]) {
            const Real bound = beyond > 0 ? set->high[k] : set->low[k];
            const Real share = (bound - set->point[k]) / (goal[k] - set->point[k]);
            if (share < length) {
                length = share;
                blocker = k;
                side = beyond;
            }
        }
    }
    for (int k = 0; k < unknowns; k++) set->point[k] += length * (goal[k] - set->point[k]);
    if (blocker < 0) return -1;
    set->side[blocker] = side;
    set->point[blocker] = side > 0 ? set->high[blocker] : set->low[blocker];
    return blocker;
}

/* Free the unknown whose bound costs most. Returns it, or -1. */
DCEE_INLINE int step_release(const Workspace *work, ActiveSet *set)
{
    const int inputs = work->inputs, unknowns = work->inputs + work->outputs;
    Real most = 0.0;
    int worst = -1;
    for (int k = 0; k < unknowns; k++) {
        Real slope;
        if (!set->side[k]) continue;
        if (k < inputs) {
            slope = set->vector[k];
            for (int j = 0; j < inputs; j++) slope += set->matrix[k][j] * set->point[j];
        } else {
            const int output = k - inputs;
            slope = work->penalty[output] * (set->point[k] - step_output(work, set->point, output));
        }
        slope *= set->side[k] * (set->high[k] - set->low[k]);
        if (slope > most) {
            most = slope;
            worst = k;
        }
    }
    if (worst >= 0) set->side[worst] = 0;
    return worst;
}

/* A primal active-set method: every pass is feasible, and none raises the cost.
   An input that has no room, or lies on a bound and presses against it, starts as held. */
DCEE_INLINE void step_by_active_set(const Workspace *work, Real *step)
{
    const int inputs = work->inputs, unknowns = work->inputs + work->outputs;
    ActiveSet set;
    int changed = inputs;
    for (int i = 0; i < inputs; i++) {
        set.low[i] = work->lower[i] - work->candidate[i];
        set.high[i] = work->upper[i] - work->candidate[i];
        set.point[i] = 0.0;
        set.side[i] = (set.high[i] == 0.0 && work->gradient[i] < 0.0) -
                      (set.low[i] == 0.0 && work->gradient[i] > 0.0);
        if (work->lower[i] == work->upper[i]) set.side[i] = 1;
    }
    for (int k = inputs; k < unknowns; k++) {
        const Real y = work->prediction[k - inputs];
        set.low[k] = work->floor[k - inputs];
        set.high[k] = work->ceiling[k - inputs];
        set.side[k] = (y > set.high[k]) - (y < set.low[k]);
        set.point[k] = set.side[k] > 0 ? set.high[k] : set.side[k] < 0 ? set.low[k] : y;
    }
    for (int pass = 0; pass < DCEE_PASSES_EACH * unknowns && changed >= 0; pass++) {
        Real goal[DCEE_UNKNOWNS];
        if (changed >= inputs) step_model(work, &set); /* only an output's side alters it */
        step_minimum(work, &set, goal);
        changed = step_advance(work, &set, goal);
        if (changed < 0) changed = step_release(work, &set);
    }
    for (int i = 0; i < inputs; i++) step[i] = set.point[i];
}

#endif

DCEE_INLINE void step_find(const Workspace *work, Real *step)
{
#if DCEE_INPUTS + DCEE_OUTPUTS > 2
    if (work->inputs + work->outputs > 2) {
        step_by_active_set(work, step);
        return;
    }
#endif
    step_on_a_line(work, step);
}

#endif
