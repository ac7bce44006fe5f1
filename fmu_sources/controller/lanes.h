/* Fields with lanes lie side by side, a row for each entry, and loops take them a pack at a time.
   In portable C a pack is one lane. Our binaries widen it with wrappers/vectors.h. */
#ifndef DCEE_LANES_H
#define DCEE_LANES_H

#include "controller/workspace.h"

/* A restored state may hold any number, and it must not lead outside an array. */
#define DCEE_LANE(index, width) ((index) >= 0.0 && (index) < (width) ? (int)(index) : 0)

/* `count` lanes, rounded up to whole vectors. */
#define DCEE_LANES(count, width) \
    ((((count) < (width) && (count) >= 1.0 ? (int)(count) : (width)) + DCEE_VECTOR - 1) & -DCEE_VECTOR)

/* A sum over lanes is four partial sums, added in this order whatever the width of a pack. */
#define DCEE_TOTAL(partial) (((partial)[0] + (partial)[2]) + ((partial)[1] + (partial)[3]))

#ifndef DCEE_AT
#define DCEE_PACK 1
#define DCEE_STRIDE DCEE_VECTOR /* from a lane to the next of the same partial sum */
#define DCEE_WIDEN (void)0      /* the rest of this block may take eight lanes at a time */
typedef Real DceePack, DceeSum;
typedef int DceeMask;
#define DCEE_AT(first) first
#define DCEE_SUM_AT(first) first
#define DCEE_ADD(sum, terms, left) sum += terms
/* Or a loop becomes a call of memset, which in a small C library goes byte by byte. */
#define DCEE_CLEAR(entry) *(volatile Real *)&(entry) = 0.0
#define DCEE_GATHER(row, index, width) (row)[DCEE_LANE(index, width)]
#define DCEE_SQRT(x) sqrt(x)
#define DCEE_FABS(x) fabs(x)
#define DCEE_CALL1(function, x) function(x)
#define DCEE_CALL2(function, x, y) function(x, y)
#define DCEE_FOR for
#define DCEE_DO do
/* With one pack at a time, a compiler joins a loop's stages again and keeps all in registers. */
#define DCEE_STAGED 1
#define DCEE_PACKS(lanes) 1
#endif

#endif
