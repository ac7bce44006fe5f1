/* The model's three functions for build_scripts/compiled_model.py, which owns the block. */
#include <stddef.h>
#include <string.h>

#ifdef _WIN32
#define LIBRARY_EXPORT __declspec(dllexport)
#else
#define LIBRARY_EXPORT
#endif

typedef struct {
    Values values;
    Memory memory;
    Scratch scratch;
    void (*sample)(Values *, Memory *, Scratch *);
} LibraryBlock;

LIBRARY_EXPORT int library_block_bytes(void)
{
    return (int)sizeof(LibraryBlock);
}

LIBRARY_EXPORT int library_real_bytes(void)
{
    return (int)sizeof(Real);
}

LIBRARY_EXPORT int library_widest_set(void)
{
    return FMU_WIDEST_SET();
}

LIBRARY_EXPORT void library_choose_set(LibraryBlock *block, int set)
{
    block->sample = FMU_SAMPLE_OF_SET(set);
}

LIBRARY_EXPORT void library_prepare(LibraryBlock *block)
{
    memset(&block->scratch, 0, sizeof block->scratch);
    model_prepare(&block->values, &block->scratch);
}

LIBRARY_EXPORT void library_start(LibraryBlock *block)
{
    model_start(&block->values, &block->memory, &block->scratch);
}

LIBRARY_EXPORT void library_sample(LibraryBlock *block)
{
    block->sample(&block->values, &block->memory, &block->scratch);
}
