/* Packs of lanes as Clang's vectors, on which C's operators act lane by lane; see lanes.h.
   It is part of our binaries only, and not among an FMU's sources. */
#include "real.h"

#if defined __AVX__
#define DCEE_REGISTER_BYTES 32
#elif defined __x86_64__ || defined __aarch64__
#define DCEE_REGISTER_BYTES 16
#endif

#ifdef DCEE_REGISTER_BYTES
#define DCEE_PACKS_OF(count)                                                          \
    typedef Real DceePack __attribute__((ext_vector_type(count)));                    \
    typedef DceePack DceeUnaligned __attribute__((aligned(sizeof(Real)), may_alias, unused)); \
    typedef __typeof__((DceePack)0.0 < 1.0) DceeMask __attribute__((unused));         \
    enum { DCEE_PACK = (count), DCEE_STRIDE = (count) > 4 ? (count) : 4 }

#define DCEE_WIDEST (int)(DCEE_REGISTER_BYTES / sizeof(Real))
DCEE_PACKS_OF(DCEE_WIDEST < 4 ? DCEE_WIDEST : 4);
typedef DceePack DceeSum;
typedef DceeUnaligned DceeUnalignedSum;

#define DCEE_WIDEN DCEE_PACKS_OF(DCEE_WIDEST)
#define DCEE_AT(first) (*(DceeUnaligned *)&(first))
#define DCEE_SUM_AT(first) (*(DceeUnalignedSum *)&(first))
#define DCEE_CLEAR(entry) entry = 0.0
#define DCEE_SQRT __builtin_elementwise_sqrt
#define DCEE_FABS __builtin_elementwise_abs
#define DCEE_FOR _Pragma("clang loop unroll(disable)") for
#define DCEE_DO _Pragma("clang loop unroll(disable)") do
#define DCEE_STAGED DCEE_BLOCK
#define DCEE_PACKS(lanes) \
    ((lanes) < DCEE_STRIDE * DCEE_BLOCK ? (int)(((lanes) + DCEE_STRIDE - 1u) / DCEE_STRIDE) : DCEE_BLOCK)

#define DCEE_EACH(type, count, entry) __extension__({                                 \
    type each;                                                                        \
    _Pragma("clang loop unroll(full)") for (int k = 0; k < (int)(count); k++) each[k] = entry; \
    each; })
#define DCEE_CALL1(function, x) DCEE_EACH(DceePack, DCEE_PACK, function(x[k]))
#define DCEE_CALL2(function, x, y) \
    DCEE_EACH(DceePack, DCEE_PACK, function(((DceePack)x)[k], ((DceePack)y)[k]))
#define DCEE_GATHER(row, index, width) __extension__({                                \
    typedef int Indices __attribute__((ext_vector_type(DCEE_PACK)));                  \
    const DceePack held = index, inside = held >= 0.0 && held < (Real)(width) ? held : 0.0; \
    const Indices taken = __builtin_convertvector(inside, Indices);                   \
    DCEE_EACH(DceePack, DCEE_PACK, (row)[taken[k]]); })

/* A pack of eight is added as two of four, so that the order is that of any other width. */
#define DCEE_HALF(terms, first) \
    DCEE_EACH(DceeSum, sizeof(DceeSum) / sizeof(Real), ((DceePack)terms)[(first + k) % DCEE_PACK])
#define DCEE_ADD(sum, terms, left)                                                    \
    sum += DCEE_HALF(terms, 0);                                                       \
    if (DCEE_PACK > 4 && (left) > 4) sum += DCEE_HALF(terms, 4)
#endif
