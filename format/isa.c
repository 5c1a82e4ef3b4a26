#include "format/isa.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "hybmap.h"

#ifdef HYB_X86_KERNELS
#include <cpuid.h>
#endif

static atomic_int chosen = ISA_COUNT;

const char *hyb_isa_name(hyb_isa isa) {
    static const char *const names[ISA_COUNT] = {"portable", "popcnt", "avx2-nopdep",
                                                 "avx2",     "avx512", "neon"};
    return names[isa];
}

/* AMD before Zen 3 (family 19h), and Hygon's copy of Zen, run pdep in microcode. */
bool hyb_isa_pdep_is_slow(const char vendor[4], unsigned signature) {
    const unsigned family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
    return (memcmp(vendor, "Auth", 4) == 0 || memcmp(vendor, "Hygo", 4) == 0) && family < 0x19;
}

bool hyb_isa_available(hyb_isa isa) {
#if defined(HYB_X86_KERNELS)
    __builtin_cpu_init(); /* a caller's constructor may run before the compiler's own */
    const bool popcnt = __builtin_cpu_supports("popcnt");
    const bool avx2 = popcnt && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                      __builtin_cpu_supports("bmi2");
    if (isa == ISA_POPCNT) return popcnt;
    if (isa == ISA_AVX2 || isa == ISA_AVX2_NO_PDEP) return avx2;
    if (isa == ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vbmi") &&
               __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512vpopcntdq");
#elif defined(HYB_NEON_KERNEL)
    if (isa == ISA_NEON) return true;
#endif
    return isa == ISA_PORTABLE;
}

static bool pdep_is_slow_here(void) {
#ifdef HYB_X86_KERNELS
    unsigned vendor = 0, signature = 0, unused = 0;
    __get_cpuid(0, &unused, &vendor, &unused, &unused);
    __get_cpuid(1, &signature, &unused, &unused, &unused);
    return hyb_isa_pdep_is_slow((const char *)&vendor, signature);
#else
    return false;
#endif
}

static hyb_isa choose(void) {
    const char *const wanted = getenv("HYBMAP_KERNEL");
    hyb_isa best = ISA_PORTABLE;
    for (hyb_isa isa = ISA_PORTABLE; isa < ISA_COUNT; isa++) {
        if (!hyb_isa_available(isa)) continue;
        if (wanted && strcmp(wanted, hyb_isa_name(isa)) == 0) return isa;
        best = isa;
    }
    return best == ISA_AVX2 && pdep_is_slow_here() ? ISA_AVX2_NO_PDEP : best;
}

void hyb_isa_use(hyb_isa isa) { atomic_store(&chosen, (int)isa); }

hyb_isa hyb_isa_current(void) {
    if (atomic_load(&chosen) == ISA_COUNT) hyb_isa_use(choose());
    return (hyb_isa)atomic_load(&chosen);
}

const char *hyb_kernel(void) { return hyb_isa_name(hyb_isa_current()); }
