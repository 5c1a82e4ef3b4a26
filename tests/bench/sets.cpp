// Collections of real sets, beside CRoaring. A collection is a folder with one file of
// comma-separated values per set.
#include <filesystem>
#include <roaring/roaring.h>

#include "harness.hpp"

namespace {

struct Set {
    std::shared_ptr<void> image;
    Index index;
    std::shared_ptr<roaring_bitmap_t> roaring;
};

Set load_set(const std::string &path) {
    const std::string text = read_whole(path);
    Numbers values;
    for (size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string::npos;) {
        char *end = nullptr;
        values.push_back(strtoull(&text[at], &end, 10));
        at = end - text.data();
    }
    hyb_writer_options options = {};
    options.compact = 1;
    void *bytes = nullptr;
    size_t size = 0;
    hyb_writer *writer = nullptr;
    hyb_index *index = nullptr;
    must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    must(hyb_writer_append_positions(writer, values.data(), values.size(), &failure));
    must(hyb_writer_finish(writer, &failure));
    must(hyb_open_memory(bytes, size, 0, &index, &failure));
    const std::vector<uint32_t> narrow(values.begin(), values.end());
    roaring_bitmap_t *const roaring = roaring_bitmap_of_ptr(narrow.size(), narrow.data());
    roaring_bitmap_run_optimize(roaring);
    return {{bytes, free}, {index, hyb_close}, {roaring, roaring_bitmap_free}};
}

// A query holds its set above its 32-bit argument. Every set gets the same number, in a row.
void race_queries(const std::string &input, const std::vector<Set> &sets) {
    const auto draw = [&sets](uint64_t (*limit)(const hyb_index *)) {
        return [&sets, limit](Numbers &queries) {
            for (size_t i = 0; i < queries.size(); i++) {
                const uint64_t set = i * sets.size() / queries.size();
                queries[i] = set << 32 | random_below(limit(sets[set].index.get()));
            }
        };
    };
    const auto ours = [&sets](uint64_t query) { return sets[query >> 32].index.get(); };
    const auto theirs = [&sets](uint64_t query) { return sets[query >> 32].roaring.get(); };
    race(input,
         {{"hybmap", "set rank",
           independent([=](uint64_t q) { return hyb_rank1(ours(q), uint32_t(q) + 1); })},
          {"CRoaring", "set rank",
           independent([=](uint64_t q) { return roaring_bitmap_rank(theirs(q), uint32_t(q)); })}},
         draw(hyb_length));
    race(input,
         {{"hybmap", "set select",
           independent([=](uint64_t q) { return hyb_select1(ours(q), uint32_t(q)); })},
          {"CRoaring", "set select", independent([=](uint64_t q) {
               uint32_t value = 0;
               roaring_bitmap_select(theirs(q), uint32_t(q), &value);
               return value;
           })}},
         draw(hyb_ones));
}

constexpr size_t buffer_size = 1024;

uint64_t sum_of(const hyb_index *index) {
    hyb_iterator iterator = {index, 0, true};
    uint64_t values[buffer_size], sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        must(hyb_read_positions(&iterator, values, buffer_size, &count, &failure));
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}

uint64_t sum_of(const roaring_bitmap_t *roaring) {
    roaring_uint32_iterator_t iterator;
    roaring_init_iterator(roaring, &iterator);
    uint32_t values[buffer_size];
    uint64_t sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        count = roaring_read_uint32_iterator(&iterator, values, buffer_size);
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}

void race_passes(const std::string &input, const std::vector<Set> &sets) {
    uint64_t ours = 0, theirs = 0;
    const auto intersect = [&] {
        for (size_t i = 1; i < sets.size(); i++) {
            const hyb_index *const pair[] = {sets[i - 1].index.get(), sets[i].index.get()};
            uint64_t common = 0;
            must(hyb_count_combined(HYB_AND, pair, 2, &common, &failure));
            ours += common;
        }
    };
    race(input, {{"hybmap", "iterate",
                  [&] {
                      for (const Set &set : sets) ours += sum_of(set.index.get());
                  }},
                 {"CRoaring", "iterate",
                  [&] {
                      for (const Set &set : sets) theirs += sum_of(set.roaring.get());
                  }},
                 {"hybmap", "intersect", intersect},
                 {"CRoaring", "intersect", [&] {
                      for (size_t i = 1; i < sets.size(); i++)
                          theirs += roaring_bitmap_and_cardinality(sets[i - 1].roaring.get(),
                                                                   sets[i].roaring.get());
                  }}});
    if (ours != theirs) throw std::runtime_error(input + ": iteration or intersection disagrees");
}

} // namespace

void bench_sets() {
    if (settings.sets.empty()) {
        fputs("bench: skipped, since no --sets folder was given\n", stderr);
        return;
    }
    for (const std::string &input : inputs_in(settings.sets, "")) {
        const std::string folder = settings.sets + "/" + input + "/";
        std::vector<Set> sets;
        double ours = 0, theirs = 0;
        for (const std::string &name : inputs_in(folder, ".txt")) {
            sets.push_back(load_set(folder + name + ".txt"));
            ours += hyb_describe(sets.back().index.get())->bytes;
            theirs += roaring_bitmap_portable_size_in_bytes(sets.back().roaring.get());
        }
        report(input, "hybmap", "set bytes", ours);
        report(input, "CRoaring", "set bytes", theirs);
        race_queries(input, sets);
        race_passes(input, sets);
    }
}
