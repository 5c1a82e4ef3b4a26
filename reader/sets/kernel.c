#include "reader/sets/kernel.h"

#include "format/isa.h"

/* On arm64 the portable kernel's vector types already compile to NEON. */
const hyb_set_kernel *hyb_set_kernel_current(void) {
#if defined(HYB_X86_KERNELS)
    const hyb_isa isa = hyb_isa_current();
    if (isa == ISA_AVX512) return &hyb_sets_avx512;
    if (isa == ISA_AVX2 || isa == ISA_AVX2_NO_PDEP) return &hyb_sets_avx2;
    if (isa == ISA_POPCNT) return &hyb_sets_popcnt;
#endif
    return &hyb_sets_portable;
}
