/* One sample of the controller, for any problem; dcee_fmu/controller.py does the same.
   The kernels in problem.h are generated from the problem's mathematics. */
#include "controller/ensemble.h"
#include "controller/solver.h"
#include "problem.h"

enum { METHOD_GAUSS_NEWTON, METHOD_GRADIENT_LAW, METHOD_EXTREMUM_SEEKING };
enum { SAMPLE_OK, SAMPLE_BAD_MEASUREMENT, SAMPLE_BAD_REWARD, SAMPLE_SOLVE_FAILED };

static void controller_filter(Values *values, Memory *memory, Work *work)
{
    if (memory->informed[0] != 0.0) {
        kernel_listen(values, memory, work);
        kernel_forecast(values, memory, work);
        kernel_innovate(values, memory, work);
    }
    if (memory->informed[0] == 0.0 || work->is_change[0] != 0.0) {
        kernel_restart(values, memory, work);
        kernel_innovate(values, memory, work);
    }
    if (memory->was_outlier[0] == 0.0) kernel_correct(values, memory, work);
}

static void controller_learn(Values *values, Memory *memory, Scratch *scratch)
{
    Work *work = &scratch->work;
    if (values->method == METHOD_EXTREMUM_SEEKING) {
        kernel_demodulate(values, memory, work);
    } else if (values->estimator == 0.0) {
        controller_filter(values, memory, work);
    } else {
        if (memory->informed[0] == 0.0) {
            kernel_draw_prior(values, memory, work);
            ensemble_plant(work, &scratch->ensemble, memory->members);
        }
        kernel_regress(values, memory, work);
        ensemble_descend(work, &scratch->ensemble, memory->members);
    }
}

/* Take in the sample, and set this sample's bounds. */
static void controller_sense(Values *values, Memory *memory, Scratch *scratch)
{
    Work *work = &scratch->work;
    kernel_screen(values, memory, work);
    if (work->is_news[0] != 0.0) {
        kernel_observe(values, memory, work);
        if (work->is_reward_good[0] != 0.0 && values->standby == 0.0)
            controller_learn(values, memory, scratch);
    }
    kernel_limit(values, memory, work);
}

/* Set all that the objective needs besides the input. */
static void controller_pose(Values *values, Memory *memory, Scratch *scratch)
{
    Work *work = &scratch->work;
    if (values->estimator == 0.0) {
        kernel_summarise(values, memory, work);
        ensemble_spread(work, &scratch->ensemble);
    } else {
        ensemble_centre(work, &scratch->ensemble, memory->members);
    }
    kernel_aim(values, memory, work);
}

static int controller_seek(Values *values, Memory *memory, Scratch *scratch)
{
    Work *work = &scratch->work;
    Objective objective = OBJECTIVE_TRACKING;
    if (values->method == METHOD_EXTREMUM_SEEKING) {
        kernel_dither(values, memory, work);
        return solver_run(values, memory, scratch, objective);
    }
    controller_pose(values, memory, scratch);
    if (values->method == METHOD_GRADIENT_LAW) {
        kernel_look(values, memory, work);
        solver_anticipate(values, memory, scratch);
        kernel_descend(values, memory, work);
    } else {
        objective = OBJECTIVE_DUAL;
    }
    if (!solver_run(values, memory, scratch, objective)) return 0;
    kernel_report(values, memory, work);
    return 1;
}

static int controller_hold(Values *values, Memory *memory, Scratch *scratch)
{
    kernel_hold(values, memory, &scratch->work);
    return solver_run(values, memory, scratch, OBJECTIVE_TRACKING);
}

static void model_prepare(const Values *values, Scratch *scratch)
{
    static const Work empty;
    scratch->work = empty;
    ensemble_prepare(values, &scratch->ensemble);
}

static void model_start(Values *values, Memory *memory, Scratch *scratch)
{
    kernel_forget(values, memory, &scratch->work);
    kernel_begin(values, memory, &scratch->work);
}

static void model_sample(Values *values, Memory *memory, Scratch *scratch)
{
    Work *work = &scratch->work;
    int is_blind, is_set = 0;

    controller_sense(values, memory, scratch);
    is_blind = work->is_blind[0] != 0.0;
    values->iterations = 0.0;
    values->status = is_blind                         ? SAMPLE_BAD_MEASUREMENT
                     : work->is_reward_good[0] == 0.0 ? SAMPLE_BAD_REWARD
                                                      : SAMPLE_OK;
    if (values->standby == 0.0 && (!is_blind || work->is_holding[0] != 0.0)) {
        int has_failed = 0;
        if (!is_blind && memory->informed[0] != 0.0) {
            is_set = controller_seek(values, memory, scratch);
            has_failed = !is_set;
        }
        if (!is_set) is_set = controller_hold(values, memory, scratch);
        if (has_failed || !is_set) {
            values->status = SAMPLE_SOLVE_FAILED;
            kernel_forget(values, memory, work);
        }
        if (!is_set) kernel_begin(values, memory, work);
    }
    if (!is_set) kernel_rest(values, memory, work);
    kernel_apply(values, memory, work);
}
