// The sparse form, from a file that is opened with no flag, beside SDSL's sd_vector.
#include <random>

#include <sdsl/sd_vector.hpp>

#include "harness.hpp"

namespace {

// Most gaps are short, and one in `per_leap` is a leap.
struct Texture {
    const char *name;
    double gap;
    uint64_t per_leap;
    double leap;
};

Numbers draw_positions(const Texture &texture, size_t ones) {
    std::mt19937_64 random(1);
    const auto around = [&](double mean) {
        return mean > 1 ? 1 + std::geometric_distribution<uint64_t>(1 / mean)(random) : 1;
    };
    Numbers positions(ones);
    uint64_t at = 0;
    for (uint64_t &position : positions)
        position = at += around(texture.per_leap && random() % texture.per_leap == 0 ? texture.leap
                                                                                     : texture.gap);
    return positions;
}

void race_set(const Texture &texture, size_t ones) {
    const std::string input = texture.name + (" " + std::to_string(ones)),
                      path = settings.scratch + "/sparse";
    if (!is_chosen(input)) return;
    const Numbers positions = draw_positions(texture, ones);
    hyb_writer *writer = nullptr;
    must(hyb_writer_create(path.c_str(), nullptr, &writer, &failure));
    must(hyb_writer_append_positions(writer, positions.data(), ones, &failure));
    must(hyb_writer_finish(writer, &failure));
    const Index index = open_index(path, 0);
    const hyb_index *const x = index.get();
    const sdsl::sd_vector<> peer(positions.begin(), positions.end());
    const sdsl::sd_vector<>::rank_1_type rank(&peer);
    const sdsl::sd_vector<>::select_1_type select(&peer);

    // Among clusters, a random position would nearly always lie in a leap.
    const auto near_ones = [&](Numbers &queries) {
        for (uint64_t &query : queries)
            query = positions[random_below(ones - 20)] + random_below(20);
    };
    const auto places = texture.per_leap && texture.gap > 1 ? near_ones : below(peer.size());
    race(input,
         {{"hybmap", "sparse rank", independent([x](uint64_t i) { return hyb_rank1(x, i); })},
          {"hybmap", "sparse batch",
           [x](const uint64_t *in, size_t count, uint64_t *out) {
               hyb_rank1_many(x, in, count, out);
           }},
          {"sd_vector", "sparse rank", independent([&](uint64_t i) { return rank(i); })}},
         places);
    race(input,
         {{"hybmap", "sparse get", independent([x](uint64_t i) { return hyb_get(x, i); })},
          {"sd_vector", "sparse get", independent([&](uint64_t i) { return peer[i]; })}},
         places);
    race(input,
         {{"hybmap", "sparse select", independent([x](uint64_t k) { return hyb_select1(x, k); })},
          {"sd_vector", "sparse select", independent([&](uint64_t k) { return select(k + 1); })}},
         below(ones));
    report(input, "hybmap", "sparse size", hyb_describe(x)->bytes);
    report(input, "sd_vector", "sparse size", sdsl::size_in_bytes(peer));
}

} // namespace

void bench_sparse() {
    const Texture textures[] = {{"gaps of 200", 200, 0, 0},
                                {"gaps of 20,000", 20000, 0, 0},
                                {"clusters", 20, 2000, 2e7},
                                {"runs", 1, 20, 20000}};
    for (const Texture &texture : textures)
        for (const size_t ones : {10000, 1000000, 100000000})
            if (!settings.quick || ones == 10000) race_set(texture, ones);
}
