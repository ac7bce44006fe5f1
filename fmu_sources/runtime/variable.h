/* The rows of the tables that are generated from a model's declaration. */
#ifndef RUNTIME_VARIABLE_H
#define RUNTIME_VARIABLE_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { FMU_REAL, FMU_INTEGER, FMU_BOOLEAN, FMU_OTHER_TYPE } FmuType;
typedef enum { FMU_PARAMETER, FMU_TUNABLE, FMU_INPUT, FMU_OUTPUT } FmuRole;

typedef struct {
    const char *name;
    uint32_t reference;
    size_t offset; /* in Values */
    FmuType type;
    FmuRole role;
    double start, lowest, highest;
} FmuVariable;

typedef struct {
    uint32_t key;  /* names it in a serialised state */
    size_t offset; /* in Memory, or in Takeover */
    uint32_t count;
} FmuMemoryEntry;

/* Two settings, by reference, of which the first must be the lower. */
typedef struct {
    uint32_t lower, upper;
} FmuOrder;

#endif
