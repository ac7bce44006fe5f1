/* Seeded noise with no state and no libm, so that every platform draws the same numbers. */
#ifndef NOISE_H
#define NOISE_H

#include <stdint.h>

#include "real.h"

/* The SplitMix64 finaliser (Steele, Lea and Flood, 2014). */
static uint64_t noise_mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94D049BB133111EB);
    return bits ^ (bits >> 31);
}

/* Draw number `index` of a stream: mean 0, variance 1, a sum of twelve uniform numbers. */
static Real noise_draw(uint64_t seed, unsigned stream, uint64_t index)
{
    const uint64_t golden = UINT64_C(0x9E3779B97F4A7C15);
    const uint64_t key = noise_mix(seed << 32 | stream) + 3u * index * golden;
    int32_t total = 0;
    for (unsigned word = 1; word <= 3; word++) {
        const uint64_t bits = noise_mix(key + word * golden);
        total += (int32_t)((bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) +
                           (bits >> 48));
    }
    return (Real)(total - 393210) / 65536.0;
}

/* A restored state may hold any number, and casting one out of range is undefined. */
#define NOISE_COUNT(count) ((count) >= 0.0 && (count) < 9e15 ? (uint64_t)(int64_t)(count) : 0u)
#define noise_normal(seed, stream, index) noise_draw(NOISE_COUNT(seed), stream, NOISE_COUNT(index))

#endif
