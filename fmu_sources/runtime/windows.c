/* The routines that the compiler calls and Windows does not have. Linking them in spares
   building MinGW's runtime, which takes minutes. This file is not among an FMU's sources. */

/* Not from math.h, which has inline versions of those that we define. */
double sin(double), cos(double), hypot(double, double), ldexp(double, int);
float sinf(float), cosf(float);

float hypotf(float x, float y)
{
    return (float)hypot(x, y);
}

float ldexpf(float x, int exponent)
{
    return (float)ldexp(x, exponent);
}

void sincos(double angle, double *sine, double *cosine)
{
    *sine = sin(angle);
    *cosine = cos(angle);
}

void sincosf(float angle, float *sine, float *cosine)
{
    *sine = sinf(angle);
    *cosine = cosf(angle);
}

/* Windows grows a stack one page at a time, so a function with a frame of %rax bytes first
   touches each of its pages in order. Every register must be kept. */
__asm__(".text\n"
        ".globl ___chkstk_ms\n"
        "___chkstk_ms:\n"
        "    push %rcx\n"
        "    push %rax\n"
        "    lea 24(%rsp), %rcx\n"
        "1:  cmp $4096, %rax\n"
        "    jb 2f\n"
        "    sub $4096, %rcx\n"
        "    test %al, (%rcx)\n"
        "    sub $4096, %rax\n"
        "    jmp 1b\n"
        "2:  sub %rax, %rcx\n"
        "    test %al, (%rcx)\n"
        "    pop %rax\n"
        "    pop %rcx\n"
        "    ret\n");
