// Sets as both hybmap and CRoaring hold them, and races between the two. A collection is a folder
// with one file of comma-separated values per set.
#pragma once

#include <cmath>
#include <filesystem>
#include <map>
#include <numeric>
#include <roaring/roaring.h>

#include "harness.hpp"

#if !defined(ROARING_DEPRECATED) && !defined(CROARING_DEPRECATED)
#define roaring_iterator_init roaring_init_iterator // as Debian's release has them
#define roaring_uint32_iterator_read roaring_read_uint32_iterator
#endif

using Roaring = std::shared_ptr<roaring_bitmap_t>;

inline uint32_t optimize = HYB_OPTIMIZE_SIZE; // for every index that is written

// A row's metric says what was raced, on which kernel, and what the sets were written for.
inline std::string setting(const std::string &metric) {
    return metric + "|" + hyb_kernel() + (optimize ? "|speed" : "|size");
}

// An index that has been written to memory and opened.
struct Image {
    void *bytes = nullptr;
    hyb_index *index = nullptr;

    template <class Append> explicit Image(Append append) {
        hyb_writer_options options = {};
        options.struct_size = sizeof options;
        options.compact = 1;
        options.optimize = optimize;
        hyb_writer *writer = nullptr;
        size_t size = 0;
        must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
        must(append(writer));
        must(hyb_writer_finish(writer, &failure));
        must(hyb_open_memory(bytes, size, 0, &index, &failure));
    }
    Image(const Image &) = delete;
    ~Image() {
        hyb_close(index);
        free(bytes);
    }
};

struct Set {
    Numbers values;
    uint64_t length = 0; // at least
    std::vector<uint32_t> narrow;
    std::shared_ptr<Image> image;
    Roaring roaring;
};

inline auto positions_of(const Set &set) {
    return [&set](hyb_writer *writer) {
        return hyb_writer_append_positions(writer, set.values.data(), set.values.size(), &failure);
    };
}

inline roaring_bitmap_t *roaring_of(const Set &set) {
    roaring_bitmap_t *const roaring = roaring_bitmap_of_ptr(set.narrow.size(), set.narrow.data());
    roaring_bitmap_run_optimize(roaring);
    return roaring;
}

inline Set load_set(const std::string &path) {
    const std::string text = read_whole(path);
    Set set;
    for (size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string::npos;) {
        char *end = nullptr;
        set.values.push_back(strtoull(&text[at], &end, 10));
        at = end - text.data();
    }
    return set;
}

// Each side gets the number of the round, and returns a sum on which they must agree.
using Side = std::function<uint64_t(int round)>;

inline void duel(const std::string &input, const std::string &metric, int rounds, const Side &ours,
                 const Side &theirs) {
    if (!wanted(metric)) return;
    std::vector<double> times[2];
    for (int round = 0; round < rounds; round++) {
        uint64_t sums[2] = {};
        for (const int side : {round % 2, 1 - round % 2})
            times[side].push_back(1e3 *
                                  seconds_of([&] { sums[side] = (side ? theirs : ours)(round); }));
        if (sums[0] != sums[1])
            throw std::runtime_error(input + ": CRoaring disagrees on " + metric);
    }
    report(input, "hybmap", setting(metric), median(times[0]));
    report(input, "CRoaring", setting(metric), median(times[1]));
}

// Makes both sides' sets from their values, and reports their bytes.
inline void build_sets(const std::string &input, std::vector<Set> &sets) {
    double ours = 0, theirs = 0;
    for (Set &set : sets) {
        set.image = std::make_shared<Image>([&](hyb_writer *writer) {
            must(positions_of(set)(writer));
            const uint64_t end = hyb_writer_length(writer);
            return hyb_writer_append_run(writer, false, std::max(set.length, end) - end, &failure);
        });
        ours += hyb_describe(set.image->index)->bytes;
    }
    for (Set &set : sets) {
        set.narrow.assign(set.values.begin(), set.values.end());
        set.roaring = {roaring_of(set), roaring_bitmap_free};
        theirs += roaring_bitmap_portable_size_in_bytes(set.roaring.get());
    }
    report(input, "hybmap", setting("bytes"), ours);
    report(input, "CRoaring", setting("bytes"), theirs);
}

inline double random_fraction() { return (random_below(1ULL << 53) + 1) * 0x1p-53; }

inline Set random_set(double density, uint64_t length) {
    Set set;
    const double per_gap = 1 / std::log1p(-density);
    set.values.reserve(size_t(1.01 * density * length));
    for (uint64_t at = 0; density == 0.5 && at < length; at += 64) // much sooner done than by gaps
        for (uint64_t word = random_below(UINT64_MAX); word; word &= word - 1)
            set.values.push_back(at + __builtin_ctzll(word));
    for (uint64_t at = 0;
         density != 0.5 && (at += uint64_t(std::log(random_fraction()) * per_gap)) < length;)
        set.values.push_back(at++);
    set.length = length;
    return set;
}

inline std::vector<Set> load_collection(const std::string &input) {
    const std::string folder = settings.sets + "/" + input + "/";
    std::vector<Set> sets;
    for (const std::string &name : inputs_in(folder, ".txt", false))
        sets.push_back(load_set(folder + name + ".txt"));
    return sets;
}

inline void report_peer() {
    report("machine",
           std::to_string(ROARING_VERSION_MAJOR) + "." + std::to_string(ROARING_VERSION_MINOR) +
               "." + std::to_string(ROARING_VERSION_REVISION),
           "CRoaring", 1);
}

constexpr size_t buffer_size = 1024;

inline uint64_t sum_of(const roaring_bitmap_t *roaring) {
    roaring_uint32_iterator_t iterator;
    roaring_iterator_init(roaring, &iterator);
    uint32_t values[buffer_size];
    uint64_t sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        count = roaring_uint32_iterator_read(&iterator, values, buffer_size);
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}
