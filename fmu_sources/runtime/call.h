/* What an instance holds, which calls each mode allows, and how a call fails.

   A function that returns int gives 1 for success. On failure it has logged why, and the instance
   is as it was. */
#ifndef RUNTIME_CALL_H
#define RUNTIME_CALL_H

#include <stdarg.h>

#include "model_tables.h"
#include "runtime/clock.h"
#include "runtime/message.h"

/* Serialised states hold these numbers. */
typedef enum { FMU_INSTANTIATED, FMU_INITIALISING, FMU_STEPPING, FMU_TERMINATED } FmuMode;

/* The legal calls: for each, the modes that allow it. */
enum {
    FMU_MAY_SET_UP = 1 << FMU_INSTANTIATED | 1 << FMU_INITIALISING,
    FMU_MAY_ENTER_INITIALISATION = 1 << FMU_INSTANTIATED,
    FMU_MAY_EXIT_INITIALISATION = 1 << FMU_INITIALISING,
    FMU_MAY_SET = 1 << FMU_INSTANTIATED | 1 << FMU_INITIALISING | 1 << FMU_STEPPING,
    FMU_MAY_STEP = 1 << FMU_STEPPING,
    FMU_MAY_TERMINATE = 1 << FMU_STEPPING,
    FMU_ALWAYS = FMU_MAY_SET | 1 << FMU_TERMINATED
};

typedef struct {
    uint64_t identity;
    FmuMode mode;
    FmuClock sampling;
    Values values;
    Memory memory;
#if defined DCEE_SINGLE
    double given[FMU_VARIABLES]; /* by row: the host gets back the very numbers that it set */
#endif
} FmuState;

/* The adapter defines the host, and how a message reaches it. */
static void fmu_tell_host(const FmuHost *host, const char *text);

/* Our x86-64 binaries hold the model once for each instruction set, and choose here. */
#ifndef FMU_CHOOSE_SAMPLE
#define FMU_CHOOSE_SAMPLE() model_sample
#endif

/* They also keep the model's floating-point exceptions from the host. */
#ifndef FMU_COMPUTE
#define FMU_COMPUTE(statement) statement
#endif

typedef struct {
    FmuHost host;
    const char *call; /* the function that the host is in, for messages */
    int is_settled;   /* the settings were checked, and the model started, since the last change */
    double stop_time; /* the experiment's, so no saved state holds it */
    void (*sample)(Values *, Memory *, Scratch *);
    FmuState state;
    Scratch scratch;
} Fmu;

/* Log `pattern`, with a text for each $ and a double for each @; return 0.
   FMI 2 hosts read % and # in a message as codes, so neither ever occurs in one. */
static int fmu_fail(const Fmu *fmu, const char *pattern, ...)
{
    FmuMessage message = {"", 0};
    va_list arguments;

    fmu_put_text(&message, fmu->call);
    fmu_put_text(&message, ": ");
    va_start(arguments, pattern);
    for (; *pattern; pattern++) {
        if (*pattern == '$')
            fmu_put_text(&message, va_arg(arguments, const char *));
        else if (*pattern == '@')
            fmu_put_number(&message, va_arg(arguments, double));
        else
            fmu_put(&message, *pattern);
    }
    va_end(arguments);
    fmu_tell_host(&fmu->host, message.text);
    return 0;
}

/* Every call begins here. */
static int fmu_begin(Fmu *fmu, const char *call, int modes)
{
    static const char *const when[] = {"before initialisation", "during initialisation",
                                       "after initialisation", "after termination"};
    if (!fmu) return 0;
    fmu->call = call;
    return (modes >> fmu->state.mode & 1) ||
           fmu_fail(fmu, "this call is not allowed $.", when[fmu->state.mode]);
}

static int fmu_is_given(const Fmu *fmu, const void *pointer)
{
    if (!pointer) fmu_fail(fmu, "an argument is a null pointer.");
    return pointer != NULL;
}

static int fmu_unsupported(Fmu *fmu, const char *call)
{
    return fmu_begin(fmu, call, FMU_ALWAYS) && fmu_fail(fmu, "this FMU does not offer it.");
}

#endif
