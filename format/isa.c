#include "format/isa.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#ifdef HYB_X86_KERNELS
#include <cpuid.h>
#endif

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

enum { PCLMUL = 1 << 1, POPCNT = 1 << 23, OSXSAVE = 1 << 27, AVX = 1 << 28 }; /* leaf1_ecx */
enum { BMI = 1 << 3, AVX2 = 1 << 5, BMI2 = 1 << 8 };                          /* leaf7_ebx */
enum { AVX512F = 1 << 16, AVX512DQ = 1 << 17, AVX512BW = 1 << 30 };           /* leaf7_ebx */
#define AVX512VL (UINT32_C(1) << 31)                                          /* leaf7_ebx */
enum { VBMI = 1 << 1, VBMI2 = 1 << 6, GFNI = 1 << 8, VPCLMULQDQ = 1 << 10 };  /* leaf7_ecx */
enum { VPOPCNTDQ = 1 << 14 };                                                 /* leaf7_ecx */
enum { LZCNT = 1 << 5 };                                                      /* extended_ecx */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe0 };                                  /* xcr0 */

static bool has_all(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

/* These must cover the flags that CMakeLists.txt gives each kernel. */
uint32_t hyb_isa_runnable_on(hyb_x86_features cpu) {
    const bool avx2 = has_all(cpu.leaf1_ecx, POPCNT | AVX) &&
                      has_all(cpu.leaf7_ebx, BMI | AVX2 | BMI2) &&
                      has_all(cpu.extended_ecx, LZCNT) && has_all(cpu.xcr0, YMM_STATE);
    const bool avx512 = avx2 && has_all(cpu.leaf1_ecx, PCLMUL) &&
                        has_all(cpu.leaf7_ebx, AVX512F | AVX512DQ | AVX512BW | AVX512VL) &&
                        has_all(cpu.leaf7_ecx, VBMI | VBMI2 | GFNI | VPCLMULQDQ | VPOPCNTDQ) &&
                        has_all(cpu.xcr0, ZMM_STATE);
    return 1U << ISA_PORTABLE | (has_all(cpu.leaf1_ecx, POPCNT) ? 1U << ISA_POPCNT : 0) |
           (avx2 ? 1U << ISA_AVX2_NO_PDEP | 1U << ISA_AVX2 : 0) | (avx512 ? 1U << ISA_AVX512 : 0);
}

/* Not __builtin_cpu_supports, which finds nothing on a CPU whose vendor libgcc does not know. */
static uint32_t runnable_here(void) {
#if defined(HYB_X86_KERNELS)
    hyb_x86_features cpu = {0};
    uint32_t unused = 0;
    __get_cpuid(1, &unused, &unused, &cpu.leaf1_ecx, &unused);
    __get_cpuid_count(7, 0, &unused, &cpu.leaf7_ebx, &cpu.leaf7_ecx, &unused);
    __get_cpuid(0x80000001, &unused, &unused, &cpu.extended_ecx, &unused);
    if (has_all(cpu.leaf1_ecx, OSXSAVE))
        __asm__ volatile("xgetbv" : "=a"(cpu.xcr0), "=d"(unused) : "c"(0));
    return hyb_isa_runnable_on(cpu);
#elif defined(HYB_NEON_KERNEL)
    return 1U << ISA_PORTABLE | 1U << ISA_NEON;
#else
    return 1U << ISA_PORTABLE;
#endif
}

bool hyb_isa_available(hyb_isa isa) {
    static _Atomic uint32_t runnable; /* kept, since CPUID traps in a virtual machine */
    if (!atomic_load(&runnable)) atomic_store(&runnable, runnable_here());
    return atomic_load(&runnable) >> isa & 1;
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

hyb_isa hyb_isa_current(void) {
    static atomic_int chosen = ISA_COUNT;
    if (atomic_load(&chosen) == ISA_COUNT) atomic_store(&chosen, (int)choose());
    return (hyb_isa)atomic_load(&chosen);
}
