/* Which instruction set the reader's and the writer's kernels use. */
#ifndef HYB_FORMAT_ISA_H
#define HYB_FORMAT_ISA_H

#include <stdbool.h>
#include <stdint.h>

/* Later is faster, among those that a CPU can run. */
typedef enum {
    ISA_PORTABLE,
    ISA_POPCNT,
    ISA_AVX2_NO_PDEP,
    ISA_AVX2,
    ISA_AVX512,
    ISA_NEON,
    ISA_COUNT
} hyb_isa;

const char *hyb_isa_name(hyb_isa isa);
bool hyb_isa_available(hyb_isa isa);

/* The fastest here, unless HYBMAP_KERNEL chose another. Tests link their own in its place. */
hyb_isa hyb_isa_current(void);

/* What an x86 CPU says of itself: registers of CPUID's leaves, and the state that the system saves.
 */
typedef struct {
    uint32_t leaf1_ecx, leaf7_ebx, leaf7_ecx, extended_ecx, xcr0;
} hyb_x86_features;

/* Bit `isa` is set for each kernel that such a CPU can run, whoever made it. */
uint32_t hyb_isa_runnable_on(hyb_x86_features cpu);

/* From CPUID: the first four letters of the vendor, and the signature in leaf 1. */
bool hyb_isa_pdep_is_slow(const char vendor[4], unsigned signature);

#endif
