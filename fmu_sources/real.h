/* The type of a model's numbers, and what the model asks of a compiler. */
#ifndef DCEE_REAL_H
#define DCEE_REAL_H

#include <float.h>

#if defined DCEE_SINGLE
typedef float Real;
#define DCEE_REAL_MAX FLT_MAX
#else
typedef double Real;
#define DCEE_REAL_MAX DBL_MAX
#if DBL_MANT_DIG != 53
#error "The model needs 64-bit doubles. Turn them on, or build it with --precision single."
#endif
typedef char compile_this_file_without_single_precision_constants[sizeof 1.0 > 4 ? 1 : -1];
#endif

#if defined __FAST_MATH__ || defined _M_FP_FAST || \
    (defined __FINITE_MATH_ONLY__ && __FINITE_MATH_ONLY__)
#error "Fast maths removes the tests for bad measurements. Compile this file without it."
#endif

/* MSVC's default mode is older than C99. Its own headers use the plain word in another sense. */
#if defined __STDC_VERSION__ && __STDC_VERSION__ >= 199901L
#define DCEE_RESTRICT restrict
#else
#define DCEE_RESTRICT __restrict
#endif

#endif
