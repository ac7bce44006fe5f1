/* Holds floating-point exceptions while the model computes, as feholdexcept and fesetenv would.

   The C raises none in a healthy step. But the compiler may compute in lanes of a register that
   nothing reads, and a test of a NaN input is an invalid operation. Neither may kill a host that
   traps. It is part of our x86-64 binaries only, and not among an FMU's sources. */
#if defined __x86_64__
enum { TRAPS_MASKED = 0x1f80, TRAPS_HARMFUL = 0x0d }; /* bits of MXCSR */

static inline unsigned traps_read(void)
{
    unsigned control;
    __asm__ volatile("stmxcsr %0" : "=m"(control) : : "memory");
    return control;
}

/* Writing is slow, so it is skipped where it would change nothing that matters. */
static inline void traps_write(unsigned present, unsigned wanted)
{
    if ((present ^ wanted) & (TRAPS_MASKED | TRAPS_HARMFUL))
        __asm__ volatile("ldmxcsr %0" : : "m"(wanted) : "memory");
}

#define FMU_COMPUTE(statement)                     \
    do {                                           \
        const unsigned hosts = traps_read();       \
        traps_write(hosts, hosts | TRAPS_MASKED);  \
        statement;                                 \
        traps_write(traps_read(), hosts);          \
    } while (0)
#endif
