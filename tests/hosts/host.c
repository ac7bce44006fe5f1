/* Runs FMUs in a closed loop with the calls of Simulink's FMU block, twice, and writes every
   output of every tick to result.bin as doubles.

   programs.py generates loop.h, which sets FMI (2 or 3), STEP, TICKS, UNITS and PORTS. With
   LINKED, the FMUs are part of the program, as on a rig; without, their libraries are loaded. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loop.h"

#if FMI == 2
#include "fmi2Functions.h"
#define FUNCTIONS(X, id)                                                                          \
    X(id, fmi2, Instantiate) X(id, fmi2, SetupExperiment) X(id, fmi2, EnterInitializationMode)    \
    X(id, fmi2, ExitInitializationMode) X(id, fmi2, DoStep) X(id, fmi2, Terminate)                \
    X(id, fmi2, FreeInstance) X(id, fmi2, GetReal) X(id, fmi2, SetReal) X(id, fmi2, GetInteger)   \
    X(id, fmi2, SetInteger) X(id, fmi2, GetBoolean) X(id, fmi2, SetBoolean) X(id, fmi2, SetString)
#define TRANSFER(verb, fmi2_type, fmi3_type, cell)                                                \
    unit->verb##fmi2_type(unit->instance, &port->reference, 1, cell)
typedef fmi2Boolean Flag;
#else
#include "fmi3Functions.h"
#define FUNCTIONS(X, id)                                                                          \
    X(id, fmi3, InstantiateCoSimulation) X(id, fmi3, EnterInitializationMode)                     \
    X(id, fmi3, ExitInitializationMode) X(id, fmi3, DoStep) X(id, fmi3, Terminate)                \
    X(id, fmi3, FreeInstance) X(id, fmi3, GetFloat64) X(id, fmi3, SetFloat64)                     \
    X(id, fmi3, GetInt32) X(id, fmi3, SetInt32) X(id, fmi3, GetBoolean) X(id, fmi3, SetBoolean)
#define TRANSFER(verb, fmi2_type, fmi3_type, cell)                                                \
    unit->verb##fmi3_type(unit->instance, &port->reference, 1, cell, 1)
typedef fmi3Boolean Flag;
#endif

#if defined LINKED
#define DECLARE(id, fmi, name) fmi##name##TYPE id##_##fmi##name;
#define DECLARE_UNIT(id, token, file) FUNCTIONS(DECLARE, id)
UNITS(DECLARE_UNIT)
#define OPEN(file) unit
#define FIND(id, fmi, name) unit->name = id##_##fmi##name;
#define CLOSE(library) 0
#elif defined _WIN32
typedef void (*Address)(void);
__declspec(dllimport) void *LoadLibraryA(const char *);
__declspec(dllimport) Address GetProcAddress(void *, const char *);
__declspec(dllimport) int FreeLibrary(void *);
#define OPEN(file) LoadLibraryA(file)
#define LOOK_UP GetProcAddress
#define CLOSE(library) !FreeLibrary(library)
#else
#include <dlfcn.h>
#define OPEN(file) dlopen("./" file, RTLD_NOW | RTLD_LOCAL)
#define LOOK_UP dlsym
#define CLOSE(library) dlclose(library)
#endif
#ifndef LINKED
#define FIND(id, fmi, name)                                                                       \
    unit->name = (fmi##name##TYPE *)LOOK_UP(unit->library, #fmi #name);                           \
    require(unit->name != NULL, "missing: " #name);
#endif

#define SUCCEEDS(call) require((call) == 0, #call)
#define COUNT(array) ((int)(sizeof array / sizeof *array))
#define MEMBER(id, fmi, name) fmi##name##TYPE *name;
#define BLANK(id, token, file) {0},

typedef struct {
    void *library, *instance;
    FUNCTIONS(MEMBER, none)
} Unit;

typedef enum { PARAMETER, INPUT, OUTPUT } Causality;

typedef struct {
    int unit;
    Causality causality;
    enum { REAL, INTEGER, BOOLEAN } type;
    unsigned reference;
    int source; /* the output that feeds an input; -1 leaves it at zero */
    double value;
} Port;

static const Port first_ports[] = {PORTS};
static Port ports[COUNT(first_ports)];
static Unit units[] = {UNITS(BLANK)};

static void require(int condition, const char *what)
{
    if (!condition) {
        puts(what);
        exit(1);
    }
}

static void set_port(const Unit *unit, const Port *port)
{
    const double real = port->source < 0 ? port->value : ports[port->source].value;
    if (port->type == REAL)
        SUCCEEDS(TRANSFER(Set, Real, Float64, &real));
    else if (port->type == INTEGER)
        SUCCEEDS(TRANSFER(Set, Integer, Int32, &(int){(int)real}));
    else
        SUCCEEDS(TRANSFER(Set, Boolean, Boolean, &(Flag){real != 0}));
}

static void get_port(const Unit *unit, Port *port)
{
    int integer = 0;
    Flag flag = 0;
    if (port->type == REAL) {
        SUCCEEDS(TRANSFER(Get, Real, Float64, &port->value));
        return;
    }
    if (port->type == INTEGER)
        SUCCEEDS(TRANSFER(Get, Integer, Int32, &integer));
    else
        SUCCEEDS(TRANSFER(Get, Boolean, Boolean, &flag));
    port->value = port->type == INTEGER ? integer : flag;
}

static void exchange(const Unit *unit, Causality causality)
{
    for (Port *port = ports; port < ports + COUNT(ports); port++) {
        if (&units[port->unit] != unit || port->causality != causality)
            continue;
        if (causality == OUTPUT)
            get_port(unit, port);
        else
            set_port(unit, port);
    }
}

#if FMI == 2
static void log_message(void *environment, const char *name, fmi2Status status,
                        const char *category, const char *message, ...)
{
    puts(message);
}

static void enter_initialisation(Unit *unit, const char *token)
{
    static const fmi2CallbackFunctions callbacks = {log_message, calloc, free, NULL, NULL};
    unit->instance = unit->Instantiate("model/FMU", fmi2CoSimulation, token, NULL, &callbacks, 0, 0);
    require(unit->instance != NULL, "no instance");
    SUCCEEDS(unit->SetString(unit->instance, NULL, 0, NULL));
    exchange(unit, PARAMETER);
    SUCCEEDS(unit->SetupExperiment(unit->instance, 1, 1e-3, 0, 0, 0));
    SUCCEEDS(unit->EnterInitializationMode(unit->instance));
}

static void step(const Unit *unit, double time)
{
    SUCCEEDS(unit->DoStep(unit->instance, time, STEP, 1));
}
#else
static void log_message(void *environment, fmi3Status status, const char *category,
                        const char *message)
{
    puts(message);
}

static void enter_initialisation(Unit *unit, const char *token)
{
    unit->instance = unit->InstantiateCoSimulation("model/FMU", token, NULL, 0, 0, 0, 0, NULL, 0,
                                                   NULL, log_message, NULL);
    require(unit->instance != NULL, "no instance");
    exchange(unit, PARAMETER);
    SUCCEEDS(unit->EnterInitializationMode(unit->instance, 1, 1e-3, 0, 0, 0));
}

static void step(const Unit *unit, double time)
{
    Flag event, wants_to_stop, early;
    double reached;
    SUCCEEDS(unit->DoStep(unit->instance, time, STEP, 1, &event, &wants_to_stop, &early, &reached));
    require(!wants_to_stop && !early, "the step was cut short");
}
#endif

/* Blocks start one after another, so the first of a loop sees zeros at its inputs. */
static void start(Unit *unit, const char *token)
{
    enter_initialisation(unit, token);
    exchange(unit, INPUT);
    SUCCEEDS(unit->ExitInitializationMode(unit->instance));
    exchange(unit, OUTPUT);
}

static void run(FILE *result)
{
    Unit *unit = units, *const end = units + COUNT(units);
    double time = 0;
    memcpy(ports, first_ports, sizeof ports);
#define START(id, token, file)                                                                    \
    unit->library = OPEN(file);                                                                   \
    require(unit->library != NULL, "cannot load " file);                                          \
    FUNCTIONS(FIND, id)                                                                           \
    start(unit++, token);
    UNITS(START)

    for (int tick = 0; tick <= TICKS; tick++) {
        if (tick > 0) {
            for (unit = units; unit < end; unit++) {
                step(unit, time);
                exchange(unit, OUTPUT);
            }
            time += STEP; /* a running sum, with its round-off */
        }
        for (const Port *port = ports; port < ports + COUNT(ports); port++)
            if (port->causality == OUTPUT)
                require(fwrite(&port->value, sizeof port->value, 1, result) == 1, "cannot write");
        for (unit = units; unit < end; unit++)
            exchange(unit, INPUT);
    }

    for (unit = units; unit < end; unit++) {
        SUCCEEDS(unit->Terminate(unit->instance));
        unit->FreeInstance(unit->instance);
        SUCCEEDS(CLOSE(unit->library));
    }
}

static int run_twice(void)
{
    FILE *result = fopen("result.bin", "wb");
    require(result != NULL, "cannot open result.bin");
    run(result);
    run(result);
    return fclose(result);
}

#ifdef _WIN32
void enter(void) { exit(run_twice()); } /* there is no C start-up code to call main */
#else
int main(void) { return run_twice(); }
#endif
