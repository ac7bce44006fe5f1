/* Saved states and their bytes; fmu_sources/state.py describes the format and is the twin. */
#ifndef RUNTIME_STATE_H
#define RUNTIME_STATE_H

#include "runtime/instance.h"

enum { FMU_HEADER_BYTES = 16, FMU_CHECKSUM_BYTES = 4, FMU_CLOCK_NUMBERS = 4 };

/* Write little-endian; return the next free byte. */
static unsigned char *fmu_write(unsigned char *bytes, uint64_t word, int size)
{
    for (int at = 0; at < size; at++) bytes[at] = (unsigned char)(word >> 8 * at);
    return bytes + size;
}

static uint64_t fmu_read(const unsigned char *bytes, int size)
{
    uint64_t word = 0;
    for (int at = 0; at < size; at++) word |= (uint64_t)bytes[at] << 8 * at;
    return word;
}

/* CRC-32, as in zip. */
static uint32_t fmu_checksum(const unsigned char *bytes, size_t size)
{
    uint32_t sum = UINT32_MAX;
    for (size_t at = 0; at < size; at++) {
        sum ^= bytes[at];
        for (int bit = 0; bit < 8; bit++) sum = sum >> 1 ^ (sum & 1u ? UINT32_C(0xEDB88320) : 0u);
    }
    return ~sum;
}

/* Numbers are stored as doubles in either precision, so that a state opens in both. */
static unsigned char *fmu_write_number(unsigned char *bytes, double number)
{
    uint64_t word;
    memcpy(&word, &number, 8);
    return fmu_write(bytes, word, 8);
}

static double fmu_read_number(const unsigned char *bytes)
{
    const uint64_t word = fmu_read(bytes, 8);
    double number;
    memcpy(&number, &word, 8);
    return number;
}

static unsigned char *fmu_open_record(unsigned char *bytes, uint32_t key, uint32_t count)
{
    return fmu_write(fmu_write(bytes, key, 4), count, 4);
}

static void fmu_encode(const FmuState *state, unsigned char *bytes)
{
    const double timing[FMU_CLOCK_NUMBERS] = {state->mode, state->sampling.time,
                                              state->sampling.phase, (double)state->sampling.ticks};
    unsigned char *next = fmu_write(fmu_write(bytes, FMU_MAGIC, 4), FMU_FORMAT_VERSION, 4);

    next = fmu_open_record(fmu_write(next, FMU_IDENTITY, 8), 0, FMU_CLOCK_NUMBERS);
    for (size_t at = 0; at < FMU_CLOCK_NUMBERS; at++) next = fmu_write_number(next, timing[at]);
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++) {
        next = fmu_open_record(next, fmu_variables[row].reference, 1);
        next = fmu_write_number(next, fmu_value(state, &fmu_variables[row]));
    }
    for (const FmuMemoryEntry *entry = fmu_memory_entries; entry->key; entry++) {
        const Real *numbers = (const void *)((const char *)&state->memory + entry->offset);
        next = fmu_open_record(next, entry->key, entry->count);
        for (size_t at = 0; at < entry->count; at++) next = fmu_write_number(next, numbers[at]);
    }
    fmu_write(next, fmu_checksum(bytes, (size_t)(next - bytes)), FMU_CHECKSUM_BYTES);
}

#if !FMU_TAKES_OVER
typedef struct {
    Scratch scratch;
} Takeover;
#define model_take_over(values, memory, scratch) (void)0
#endif

/* All that is needed only while a state is read. */
typedef struct {
    double timing[FMU_CLOCK_NUMBERS];
    int is_released; /* it holds a record that only an earlier release stored */
    Takeover takeover;
} FmuReading;

static int fmu_take_numbers(void *place, const unsigned char *next, uint32_t count)
{
    for (size_t at = 0; at < count; at++)
        ((Real *)place)[at] = fmu_to_real(fmu_read_number(next + 8 * at), DCEE_REAL_MAX);
    return 1;
}

/* 0 if this model has no such record. */
static int fmu_take_record(FmuState *state, FmuReading *reading, uint32_t key, uint32_t count,
                           const unsigned char *next)
{
    const FmuVariable *variable = fmu_variable(key);
    if (variable && count == 1) {
        fmu_put_value(state, variable, fmu_read_number(next));
        return 1;
    }
    if (key == 0 && count == FMU_CLOCK_NUMBERS) {
        for (size_t at = 0; at < count; at++) reading->timing[at] = fmu_read_number(next + 8 * at);
        return 1;
    }
    for (const FmuMemoryEntry *entry = fmu_memory_entries; entry->key; entry++)
        if (entry->key == key && entry->count == count)
            return fmu_take_numbers((char *)&state->memory + entry->offset, next, count);
    for (const FmuMemoryEntry *entry = fmu_retired_entries; entry->key; entry++)
        if (entry->key == key && (entry->count == count || !entry->count)) {
            reading->is_released = 1;
            return fmu_take_numbers((char *)&reading->takeover + entry->offset, next, entry->count);
        }
    return 0;
}

static int fmu_read_records(FmuState *state, FmuReading *reading, const unsigned char *next,
                            const unsigned char *end)
{
    while (end - next >= 8) {
        const uint32_t key = (uint32_t)fmu_read(next, 4), count = (uint32_t)fmu_read(next + 4, 4);
        next += 8;
        if (count > (size_t)(end - next) / 8) return 0;
        if (!fmu_take_record(state, reading, key, count, next)) return 0;
        next += 8 * (size_t)count;
    }
    return next == end;
}

/* Take over the mode and the clock, if they and the fixed parameters could have come about. */
static int fmu_adopt_timing(FmuState *state, const double *timing)
{
    const double mode = timing[0], phase = timing[2], ticks = timing[3];
    const double period = fmu_period(state);

    if (!(mode >= FMU_INSTANTIATED && mode <= FMU_TERMINATED && fmu_is_finite(timing[1]))) return 0;
    if (mode < FMU_STEPPING && (phase != 0.0 || ticks != 0.0)) return 0;
    if (mode >= FMU_STEPPING && !(phase > -period && phase < period && ticks >= 0 && ticks < 9e15))
        return 0;
    for (size_t row = 0; row < FMU_COUNT(fmu_variables); row++) {
        const FmuVariable *variable = &fmu_variables[row];
        const double value = fmu_value(state, variable);
        if (variable->role > FMU_TUNABLE) continue;
        if (variable->type != FMU_REAL && value != fmu_to_integer(value)) return 0;
        if (variable->role == FMU_PARAMETER && mode >= FMU_STEPPING &&
            !fmu_is_in_range(state, variable))
            return 0;
    }
    state->mode = (FmuMode)(int)mode;
    state->sampling.time = timing[1];
    state->sampling.phase = phase;
    state->sampling.ticks = (int64_t)ticks;
    return 1;
}

/* Fill `state` from bytes; return what is wrong with them, or null. */
static const char *fmu_decode(FmuState *state, FmuReading *reading, const unsigned char *bytes,
                              size_t size)
{
    const char *const later = "the state is from a later release: use that release's FMU.";
    const char *const damaged = "the state is damaged or cut short.";

    if (size < FMU_HEADER_BYTES + FMU_CHECKSUM_BYTES || fmu_read(bytes, 4) != FMU_MAGIC)
        return damaged;
    size -= FMU_CHECKSUM_BYTES;
    if (fmu_read(bytes + size, FMU_CHECKSUM_BYTES) != fmu_checksum(bytes, size)) return damaged;
    if (fmu_read(bytes + 4, 4) != FMU_FORMAT_VERSION) return later;
    if (fmu_read(bytes + 8, 8) != FMU_IDENTITY) return "the state belongs to another model.";
    fmu_clear_state(state); /* what an older release did not store keeps its start value */
    reading->timing[0] = -1.0;
    if (!fmu_read_records(state, reading, bytes + FMU_HEADER_BYTES, bytes + size)) return later;
    if (!fmu_adopt_timing(state, reading->timing)) return damaged;
    if (reading->is_released && state->mode >= FMU_STEPPING) {
        FMU_COMPUTE(model_prepare(&state->values, &reading->takeover.scratch));
        FMU_COMPUTE(model_take_over(&state->values, &state->memory, &reading->takeover.scratch));
    }
    return NULL;
}

static int fmu_is_own_state(const Fmu *fmu, const void *saved)
{
    return fmu_is_given(fmu, saved) && (((const FmuState *)saved)->identity == FMU_IDENTITY ||
                                        fmu_fail(fmu, "the state belongs to another model."));
}

static FmuState *fmu_new_state(const Fmu *fmu)
{
    FmuState *state = (FmuState *)calloc(1, sizeof *state);
    if (!state) fmu_fail(fmu, "there is no memory for a state.");
    return state;
}

/* A state that the host hands back is written over, as the standard asks. */
static int fmu_save(const Fmu *fmu, void **saved)
{
    if (!fmu_is_given(fmu, saved) || (*saved && !fmu_is_own_state(fmu, *saved))) return 0;
    if (!*saved) *saved = fmu_new_state(fmu);
    if (*saved) *(FmuState *)*saved = fmu->state;
    return *saved != NULL;
}

static int fmu_restore(Fmu *fmu, const void *saved)
{
    if (!fmu_is_own_state(fmu, saved)) return 0;
    fmu->state = *(const FmuState *)saved;
    fmu->is_settled = 0;
    if (fmu->state.mode >= FMU_STEPPING) fmu_prepare_model(fmu);
    return 1;
}

static int fmu_free_state(const Fmu *fmu, void **saved)
{
    if (!saved || !*saved) return 1;
    if (!fmu_is_own_state(fmu, *saved)) return 0;
    free(*saved);
    *saved = NULL;
    return 1;
}

/* It takes no state, since Simulink asks with one that is not valid. */
static int fmu_serialised_size(const Fmu *fmu, size_t *size)
{
    if (!fmu_is_given(fmu, size)) return 0;
    *size = FMU_STATE_BYTES;
    return 1;
}

static int fmu_serialise(const Fmu *fmu, const void *saved, unsigned char *bytes, size_t size)
{
    if (!fmu_is_own_state(fmu, saved) || !fmu_is_given(fmu, bytes)) return 0;
    if (size < FMU_STATE_BYTES)
        return fmu_fail(fmu, "the state needs @ bytes.", (double)FMU_STATE_BYTES);
    fmu_encode((const FmuState *)saved, bytes);
    return 1;
}

/* Always a new state: hosts need not initialise `*saved` for this call. */
static int fmu_deserialise(const Fmu *fmu, const unsigned char *bytes, size_t size, void **saved)
{
    FmuState *state;
    FmuReading *reading;
    const char *fault;

    if (!fmu_is_given(fmu, bytes) || !fmu_is_given(fmu, saved)) return 0;
    state = fmu_new_state(fmu);
    if (!state) return 0;
    reading = (FmuReading *)calloc(1, sizeof *reading);
    fault = reading ? fmu_decode(state, reading, bytes, size) : "there is no memory for a state.";
    free(reading);
    if (fault || (state->mode >= FMU_STEPPING && !fmu_check_precision(fmu, state, 1))) {
        free(state);
        return fault && fmu_fail(fmu, "$", fault);
    }
    *saved = state;
    return 1;
}

#endif
