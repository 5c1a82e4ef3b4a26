// Filling a catalog with small indexes, and opening one by name to answer a select.
#include <filesystem>

#include "harness.hpp"

namespace {

constexpr uint64_t values_per_index = 30;

std::string name_of(uint64_t number) { return "column/" + std::to_string(number); }

void fill(const std::string &path, uint64_t count) {
    hyb_catalog *catalog = nullptr;
    hyb_transaction *changes = nullptr;
    must(hyb_catalog_open(path.c_str(), HYB_CATALOG_CREATE, &catalog, &failure));
    must(hyb_transaction_begin(catalog, &changes, &failure));
    for (uint64_t i = 0; i < count; i++) {
        uint64_t values[values_per_index];
        for (uint64_t k = 0; k < values_per_index; k++) values[k] = i + 1000 * k;
        hyb_writer *writer = nullptr;
        must(hyb_transaction_create_writer(changes, name_of(i).c_str(), nullptr, 0, 0, nullptr,
                                           &writer, &failure));
        must(hyb_writer_append_positions(writer, values, values_per_index, &failure));
        must(hyb_writer_finish(writer, &failure));
    }
    must(hyb_transaction_commit(changes, &failure));
    hyb_catalog_close(catalog);
}

std::shared_ptr<hyb_catalog> open_catalog(const std::string &path) {
    hyb_catalog *catalog = nullptr;
    must(hyb_catalog_open(path.c_str(), 0, &catalog, &failure));
    return {catalog, hyb_catalog_close};
}

void seal(const std::string &path, const std::string &archive) {
    hyb_snapshot *snapshot = nullptr;
    must(hyb_snapshot_begin(open_catalog(path).get(), &snapshot, &failure));
    must(hyb_snapshot_export(snapshot, "", archive.c_str(), &failure));
    hyb_snapshot_end(snapshot);
}

// Gives 1 for a right answer, so that catalogs of any size can be raced on the same queries.
Runner open_and_select(const std::string &path, uint64_t count) {
    return independent([catalog = open_catalog(path), count](uint64_t query) -> uint64_t {
        const uint64_t number = query % count, k = query / count % values_per_index;
        hyb_index *index = nullptr;
        must(hyb_catalog_get(catalog.get(), name_of(number).c_str(), 0, &index, &failure));
        const bool right = hyb_select1(index, k) == number + 1000 * k;
        hyb_close(index);
        return right;
    });
}

} // namespace

void bench_catalog() {
    std::vector<Entry> entries = {{"oracle", "", independent([](uint64_t) { return 1; })}};
    const uint64_t fewer = settings.quick ? 5000 : 100000;
    for (const uint64_t count : {fewer, 10 * fewer}) {
        const std::string label = std::to_string(count),
                          path = settings.scratch + "/catalog" + label;
        std::filesystem::remove_all(path);
        report("names", "catalog", "fill " + label, 1e3 * seconds_of([&] { fill(path, count); }));
        report("names", "archive", "fill " + label,
               1e3 * seconds_of([&] { seal(path, path + ".hyb"); }));
        entries.push_back({"catalog", "open " + label, open_and_select(path, count), 4});
        entries.push_back({"archive", "open " + label, open_and_select(path + ".hyb", count), 4});
    }
    race("names", entries, below(UINT64_MAX));
}
