/* What the library makes of machines that the tests do not run on: their CPUs and their cgroups. */
#include <sys/stat.h>

#include "system/system.h"
#include "tests/support/suite.h"

enum {
    PORTABLE = 1 << ISA_PORTABLE,
    POPCNT = PORTABLE | 1 << ISA_POPCNT,
    AVX2 = POPCNT | 1 << ISA_AVX2_NO_PDEP | 1 << ISA_AVX2,
    AVX512 = AVX2 | 1 << ISA_AVX512
};

#define BIT(place) (UINT32_C(1) << (place))

/* The places are those of Intel's manual. */
static hyb_x86_features with_avx2(void) {
    return (hyb_x86_features){.leaf1_ecx = BIT(23) | BIT(28),
                              .leaf7_ebx = BIT(3) | BIT(5) | BIT(8),
                              .extended_ecx = BIT(5),
                              .xcr0 = BIT(1) | BIT(2)};
}

static void assert_needs_every_bit(hyb_x86_features cpu, hyb_isa isa) {
    uint32_t *const registers[] = {&cpu.leaf1_ecx, &cpu.leaf7_ebx, &cpu.leaf7_ecx,
                                   &cpu.extended_ecx, &cpu.xcr0};
    for (size_t i = 0; i < COUNT_OF(registers); i++) {
        const uint32_t whole = *registers[i];
        for (uint32_t place = 0; place < 32; place++) {
            *registers[i] = whole ^ BIT(place);
            assert_int_equal(hyb_isa_runnable_on(cpu) >> isa & 1, !(whole & BIT(place)));
        }
        *registers[i] = whole;
    }
}

TEST(features_alone_decide_the_kernels) {
    hyb_x86_features cpu = with_avx2();
    assert_int_equal(hyb_isa_runnable_on((hyb_x86_features){0}), PORTABLE);
    assert_int_equal(hyb_isa_runnable_on((hyb_x86_features){.leaf1_ecx = BIT(23)}), POPCNT);
    assert_int_equal(hyb_isa_runnable_on(cpu), AVX2);
    assert_needs_every_bit(cpu, ISA_AVX2);
    assert_needs_every_bit(cpu, ISA_AVX2_NO_PDEP);
    cpu.leaf1_ecx |= BIT(1);
    cpu.leaf7_ebx |= BIT(16) | BIT(17) | BIT(30) | BIT(31);
    cpu.leaf7_ecx |= BIT(1) | BIT(6) | BIT(8) | BIT(10) | BIT(14);
    cpu.xcr0 |= BIT(5) | BIT(6) | BIT(7);
    assert_int_equal(hyb_isa_runnable_on(cpu), AVX512);
    assert_needs_every_bit(cpu, ISA_AVX512);
}

TEST(this_cpu_is_read_as_the_compiler_reads_it) {
#ifdef __x86_64__
    if (!__builtin_cpu_is("intel") && !__builtin_cpu_is("amd")) skip();
    assert_int_equal(hyb_isa_available(ISA_POPCNT), __builtin_cpu_supports("popcnt") != 0);
    assert_int_equal(hyb_isa_available(ISA_AVX2),
                     __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"));
    assert_int_equal(hyb_isa_available(ISA_AVX512),
                     __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("gfni"));
#else
    skip();
#endif
}

static void fake(const char *path, const char *text) {
    char *const parent = strdup(path);
    for (char *slash = parent; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        mkdir(parent, 0777);
    }
    free(parent);
    write_file(path, text, strlen(text));
}

#define GROUPS "proc/thread-self/cgroup"
#define MOUNTS "proc/thread-self/mountinfo"

TEST(the_least_limit_above_a_nested_group_counts) {
    const uint64_t machine = hyb_memory_limit(".");
    assert_in_range(machine, 1 << 24, UINT64_C(1) << 50);
    fake(GROUPS, "0::/system.slice/job:1/step\n");
    fake(MOUNTS, "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                 "31 22 0:28 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate\n");
    fake("sys/fs/cgroup/system.slice/job:1/step/memory.max", "max\n");
    fake("sys/fs/cgroup/user.slice/memory.max", "1000\n");
    assert_int_equal(hyb_memory_limit("."), machine);
    fake("sys/fs/cgroup/system.slice/memory.max", "5000\n");
    fake("sys/fs/cgroup/system.slice/job:1/memory.max", "6000\n");
    assert_int_equal(hyb_memory_limit("."), 5000);
    fake("sys/fs/cgroup/system.slice/job:1/step/memory.max", "4000\n");
    assert_int_equal(hyb_memory_limit("."), 4000);
    assert_int_equal(hyb_tasks_left("."), UINT64_MAX);
    fake("sys/fs/cgroup/system.slice/pids.max", "100\n");
    fake("sys/fs/cgroup/system.slice/pids.current", "30\n");
    assert_int_equal(hyb_tasks_left("."), 70);
}

TEST(version_1_counts_wherever_it_is_mounted) {
    fake(GROUPS, "5:cpu:/other\n4:blkio,memory:/slurm/job\n0::/\n");
    fake(MOUNTS, "32 31 0:29 / /cpu rw - cgroup cgroup rw,cpu\n"
                 "35 31 0:32 / /my\\040groups rw - cgroup cgroup rw,blkio,memory\n");
    fake("cpu/slurm/job/memory.limit_in_bytes", "1000\n");
    fake("my groups/other/memory.limit_in_bytes", "1000\n");
    fake("my groups/slurm/job/memory.limit_in_bytes", "9223372036854771712\n");
    fake("my groups/slurm/memory.limit_in_bytes", "5000\n");
    assert_int_equal(hyb_memory_limit("."), 5000);
}

TEST(a_container_sees_only_part_of_the_groups) {
    fake("sys/fs/cgroup/memory.max", "7000\n");
    assert_int_equal(hyb_memory_limit("."), 7000);
    fake(GROUPS, "4:memory:/docker/ab/inner\n");
    fake(MOUNTS, "35 31 0:32 /docker/ab /ours ro - cgroup cgroup rw,memory\n"
                 "36 31 0:32 /docker/a /theirs ro - cgroup cgroup rw,memory\n");
    fake("theirs/memory.limit_in_bytes", "1000\n");
    fake("ours/inner/memory.limit_in_bytes", "6000\n");
    assert_int_equal(hyb_memory_limit("."), 6000);
    fake("ours/memory.stat", "cache 12\nhierarchical_memory_limit 5000\n");
    assert_int_equal(hyb_memory_limit("."), 5000);
}

RUN_SUITE(cmocka_unit_test(features_alone_decide_the_kernels),
          cmocka_unit_test(this_cpu_is_read_as_the_compiler_reads_it),
          IN_SCRATCH(the_least_limit_above_a_nested_group_counts),
          IN_SCRATCH(version_1_counts_wherever_it_is_mounted),
          IN_SCRATCH(a_container_sees_only_part_of_the_groups))
