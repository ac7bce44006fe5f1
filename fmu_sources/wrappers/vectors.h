/* Packs of lanes as Clang's vectors, on which C's operators act lane by lane; see lanes.h.
   It is part of our binaries only, and not among an FMU's sources. */
#include "real.h"

#if defined __AVX__ || (defined DCEE_SINGLE && (defined __x86_64__ || defined __aarch64__))
#define DCEE_PACK 4
#define DCEE_EVERY(one, ...) \
    ((DceePack){one(0, __VA_ARGS__), one(1, __VA_ARGS__), one(2, __VA_ARGS__), one(3, __VA_ARGS__)})
#elif defined __x86_64__ || defined __aarch64__
#define DCEE_PACK 2
#define DCEE_EVERY(one, ...) ((DceePack){one(0, __VA_ARGS__), one(1, __VA_ARGS__)})
#endif

#ifdef DCEE_PACK
typedef Real DceePack __attribute__((ext_vector_type(DCEE_PACK)));
typedef DceePack DceeUnalignedPack __attribute__((aligned(sizeof(Real)), may_alias));
typedef __typeof__((DceePack)0.0 < 1.0) DceeMask;
typedef int DceeIndices __attribute__((ext_vector_type(DCEE_PACK)));

#define DCEE_AT(first) (*(DceeUnalignedPack *)&(first))
#define DCEE_SQRT __builtin_elementwise_sqrt
#define DCEE_FABS __builtin_elementwise_abs
#define DCEE_ONE_CALL1(k, function, x) function(x[k])
#define DCEE_ONE_CALL2(k, function, x, y) function(x[k], y[k])
#define DCEE_CALL1(function, x) DCEE_EVERY(DCEE_ONE_CALL1, function, x)
#define DCEE_CALL2(function, x, y) DCEE_EVERY(DCEE_ONE_CALL2, function, ((DceePack)x), ((DceePack)y))
#define DCEE_FOR _Pragma("clang loop unroll(disable)") for
#define DCEE_STAGED DCEE_BLOCK
#define DCEE_PACKS(lanes) \
    ((lanes) < DCEE_VECTOR * DCEE_BLOCK ? (int)(((lanes) + DCEE_VECTOR - 1u) / DCEE_VECTOR) \
                                        : DCEE_BLOCK)

#define DCEE_GATHER dcee_gather
#define DCEE_ONE_ENTRY(k, row, lanes) row[lanes[k]]
static inline __attribute__((always_inline, unused)) DceePack dcee_gather(const Real *row,
                                                                          DceePack index, int width)
{
    const DceePack inside = index >= 0.0 && index < (Real)width ? index : 0.0;
    const DceeIndices lanes = __builtin_convertvector(inside, DceeIndices);
    return DCEE_EVERY(DCEE_ONE_ENTRY, row, lanes);
}
#endif
