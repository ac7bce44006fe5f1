/* A small FMI 2 and FMI 3 model with faults to order: its token names the one that is on.
   It owes nothing to our runtime. probes.py adds the functions that are never called. */
#define _POSIX_C_SOURCE 200112L
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif
#define HAS(name) (strcmp(probe->token, name) == 0)
#define STEP 0.1

enum { OK, WARNING, DISCARD, ERROR };
enum { TIME, INPUT, GAIN, LEVEL, CLOCK, RATIO, NOISE, VECTOR_IN, VECTOR_OUT };

typedef struct {
    void (*logger)(void *, const char *, int, const char *, const char *, ...);
    void *unused[3], *environment;
} Callbacks;

typedef struct {
    double time, input, gain, level, memory, vector_in[3], vector_out[3];
    int64_t gear;
    const void *owner;
} State;

typedef struct {
    char token[64];
    const Callbacks *callbacks;
    double stop_time;
    bool finished, was_reset;
    State state;
} Probe;

static const State initial = {0, 1, 2, 0, 0, {1, 2, 3}, {0, 0, 0}, 1, NULL};
static double shared_memory;

static int refuse(Probe *probe, const char *what)
{
    if (probe->callbacks)
        probe->callbacks->logger(probe->callbacks->environment, "", ERROR, "", "bad %s", what);
    return ERROR;
}

static void *create(const char *token, const char *resources, const Callbacks *callbacks)
{
    Probe *probe = calloc(1, sizeof *probe);
    bool refused = false;
    memcpy(probe->token, token, strlen(token));
    probe->callbacks = callbacks;
    probe->state = initial;
    for (const char *c = resources; *c; c++)
        refused |= HAS("decodes_only_spaces") && c[0] == '%' && (c[1] != '2' || c[2] != '0');
#ifndef _WIN32
    if (HAS("loads_once")) {
        refused = getenv("PROBE_WAS_LOADED") != NULL;
        setenv("PROBE_WAS_LOADED", "1", 1);
    }
#endif
    if (refused)
        free(probe);
    return refused ? NULL : probe;
}

static int step(Probe *probe, double time, double size)
{
    State *state = &probe->state;
    double *memory = HAS("shares_memory") ? &shared_memory : &state->memory;
    int *volatile nowhere = NULL;
    volatile bool forever = HAS("hangs");
    while (forever) {
    }
    if (HAS("crashes") && time > 1)
        *nowhere = 1;
#ifndef _WIN32
    if (HAS("exits"))
        exit(0);
#endif
    if (HAS("refuses_steps") || (HAS("refuses_short_steps") && size < 0.9 * STEP))
        return refuse(probe, "step");
    if (HAS("refuses_the_last_step") && time + size > probe->stop_time)
        return refuse(probe, "stop time");
    if (HAS("refuses_moving_inputs") && state->input != 1 && state->input != 0)
        return refuse(probe, "input");
    *memory = 0.9 * *memory + state->input * (double)state->gear;
    state->level += size * state->gain * *memory;
    for (int i = 0; i < 3; i++)
        state->vector_out[i] += size * state->vector_in[i];
    state->time = HAS("truncates_time") ? STEP * floor((time + size) / STEP) : state->time + size;
    probe->finished = time > 5 && (HAS("ends_early") || (HAS("reset_ends_early") && probe->was_reset));
    return OK;
}

static double read_real(const Probe *probe, unsigned reference)
{
    const State *state = &probe->state;
    const double differs_by_process = (double)((uintptr_t)probe ^ (uintptr_t)&state);
    if (HAS("only_noise") || (reference == NOISE && HAS("some_noise")))
        return differs_by_process;
    if (reference == RATIO)
        return 1 / (HAS("divides_by_input") ? state->input : 1);
    return reference == LEVEL ? state->level : reference == CLOCK ? state->time : 0;
}

EXPORT int fmi2Reset(Probe *probe)
{
    const State old = probe->state;
    probe->state = initial;
    probe->finished = false;
    probe->was_reset = true;
    if (HAS("reset_keeps_time"))
        probe->state.time = old.time;
    if (HAS("reset_keeps_parameters"))
        probe->state.gain = old.gain;
    return OK;
}

EXPORT int fmi2GetFMUstate(Probe *probe, State **state)
{
    *state = malloc(sizeof **state);
    **state = probe->state;
    (*state)->owner = probe;
    return OK;
}

EXPORT int fmi2SetFMUstate(Probe *probe, const State *state)
{
    const State old = probe->state;
    if (HAS("state_holds_a_pointer") && state->owner != probe)
        return refuse(probe, "pointer");
    probe->state = *state;
    probe->finished = false;
    if (HAS("state_lacks_memory")) /* which depends on the inputs alone */
        probe->state.memory = old.memory;
    if (HAS("state_lacks_an_element"))
        probe->state.vector_out[2] = old.vector_out[2];
    return OK;
}

/* clang-format off */
#define REFERENCES const unsigned *references, size_t count
EXPORT void *fmi2Instantiate(const char *name, int type, const char *token, const char *resources, const Callbacks *callbacks) { return create(token, resources, callbacks); }
EXPORT int fmi2SetupExperiment(Probe *probe, int has_tolerance, double tolerance, double start, int has_stop, double stop) { probe->stop_time = has_stop ? stop : INFINITY; return OK; }
EXPORT int fmi2DoStep(Probe *probe, double time, double size) { const int status = step(probe, time, size); return probe->finished ? DISCARD : status; }
EXPORT int fmi2GetBooleanStatus(Probe *probe, int kind, int *value) { *value = probe->finished; return OK; }
EXPORT int fmi2GetReal(Probe *probe, REFERENCES, double *values) { *values = read_real(probe, *references); return OK; }
EXPORT int fmi2SetReal(Probe *probe, REFERENCES, const double *values) { *(*references == GAIN ? &probe->state.gain : &probe->state.input) = *values; return OK; }
EXPORT int fmi2FreeFMUstate(Probe *probe, State **state) { free(*state); *state = NULL; return OK; }
EXPORT int fmi2SerializedFMUstateSize(Probe *probe, const State *state, size_t *size) { *size = sizeof *state; return OK; }
EXPORT int fmi2SerializeFMUstate(Probe *probe, const State *state, char *bytes, size_t size) { memcpy(bytes, state, size); return OK; }
EXPORT int fmi2DeSerializeFMUstate(Probe *probe, const char *bytes, size_t size, State **state) { *state = memcpy(malloc(size), bytes, size); return OK; }
EXPORT void fmi2FreeInstance(Probe *probe) { free(probe); }

EXPORT void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources) { return strcmp(token, "needs_event_mode") ? create(token, "", NULL) : NULL; }
EXPORT int fmi3DoStep(Probe *probe, double time, double size, bool no_rollback, bool *event, bool *finished) { const int status = step(probe, time, size); *finished = probe->finished; return status; }
EXPORT int fmi3GetFloat64(Probe *probe, REFERENCES, double *values, size_t size) { if (size != (*references == VECTOR_OUT ? 3 : 1)) return ERROR; if (size == 1) return fmi2GetReal(probe, references, count, values); memcpy(values, probe->state.vector_out, size * sizeof *values); return OK; }
EXPORT int fmi3SetFloat64(Probe *probe, REFERENCES, const double *values, size_t size) { if (size != (*references == VECTOR_IN ? 3 : 1)) return ERROR; if (size == 1) return fmi2SetReal(probe, references, count, values); memcpy(probe->state.vector_in, values, size * sizeof *values); return OK; }
EXPORT int fmi3SetInt64(Probe *probe, REFERENCES, const int64_t *values) { probe->state.gear = *values; return *values == 1 || *values == 5 ? OK : ERROR; }
EXPORT int fmi3GetString(Probe *probe, REFERENCES, const char **values) { *values = probe->state.gear == 1 ? "low" : "high"; return OK; }
EXPORT int fmi3Reset(Probe *probe) { return fmi2Reset(probe); }
EXPORT int fmi3GetFMUState(Probe *probe, State **state) { return fmi2GetFMUstate(probe, state); }
EXPORT int fmi3SetFMUState(Probe *probe, const State *state) { return fmi2SetFMUstate(probe, state); }
EXPORT int fmi3FreeFMUState(Probe *probe, State **state) { return fmi2FreeFMUstate(probe, state); }
EXPORT int fmi3SerializedFMUStateSize(Probe *probe, const State *state, size_t *size) { return fmi2SerializedFMUstateSize(probe, state, size); }
EXPORT int fmi3SerializeFMUState(Probe *probe, const State *state, char *bytes, size_t size) { return fmi2SerializeFMUstate(probe, state, bytes, size); }
EXPORT int fmi3DeserializeFMUState(Probe *probe, const char *bytes, size_t size, State **state) { return fmi2DeSerializeFMUstate(probe, bytes, size, state); }
EXPORT void fmi3FreeInstance(Probe *probe) { free(probe); }
