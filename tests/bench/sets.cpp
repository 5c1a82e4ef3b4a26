// Sets, beside CRoaring: collections of real ones, a grid of random ones, and cohorts of ids.
#include "collections.hpp"

namespace {

// A query holds its set above its 32-bit argument. Every set gets the same number, in a row.
void race_queries(const std::string &input, const std::vector<Set> &sets) {
    std::vector<const hyb_index *> indexes;
    std::vector<const roaring_bitmap_t *> bitmaps;
    for (const Set &set : sets) {
        indexes.push_back(set.image->index);
        bitmaps.push_back(set.roaring.get());
    }
    const auto draw = [&](uint64_t (*limit)(const hyb_index *)) {
        return [&, limit](Numbers &queries) {
            for (size_t i = 0; i < queries.size(); i++) {
                const uint64_t set = i * sets.size() / queries.size();
                queries[i] = set << 32 | random_below(limit(indexes[set]));
            }
        };
    };
    const auto both = [&](const std::string &metric, auto ours, auto theirs, auto limit) {
        race(input,
             {{"hybmap", setting(metric),
               independent([&](uint64_t q) { return ours(indexes[q >> 32], uint32_t(q)); })},
              {"CRoaring", setting(metric),
               independent([&](uint64_t q) { return theirs(bitmaps[q >> 32], uint32_t(q)); })}},
             draw(limit));
    };
    both(
        "get", [](auto index, uint64_t i) { return hyb_get(index, i); },
        [](auto bitmap, uint32_t i) { return roaring_bitmap_contains(bitmap, i); }, hyb_length);
    both(
        "rank", [](auto index, uint64_t i) { return hyb_rank1(index, i + 1); },
        [](auto bitmap, uint32_t i) { return roaring_bitmap_rank(bitmap, i); }, hyb_length);
    both(
        "select", [](auto index, uint64_t k) { return hyb_select1(index, k); },
        [](auto bitmap, uint32_t k) {
            uint32_t value = 0;
            roaring_bitmap_select(bitmap, k, &value);
            return value;
        },
        hyb_ones);
}

uint64_t sum_of_index(const hyb_index *index) {
    hyb_iterator iterator = {index, 0, true};
    uint64_t values[buffer_size], sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        must(hyb_read_positions(&iterator, values, buffer_size, &count, &failure));
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}

uint64_t ones_of_written(hyb_operation operation, const hyb_index *const *inputs, size_t count) {
    return hyb_ones(Image([=](hyb_writer *writer) {
                        return hyb_writer_append_combined(writer, operation, inputs, count,
                                                          &failure);
                    }).index);
}

uint64_t ones_of_made(roaring_bitmap_t *made) {
    const uint64_t ones = roaring_bitmap_get_cardinality(made);
    roaring_bitmap_free(made);
    return ones;
}

using Pairs = std::vector<std::pair<const Set *, const Set *>>;

// Has the pairs of each round.
void race_pairs(const std::string &input, const std::vector<Pairs> &rounds) {
    const auto both = [&](const std::string &metric, auto ours, auto theirs) {
        std::vector<std::vector<const hyb_index *>> indexes(rounds.size());
        std::vector<std::vector<const roaring_bitmap_t *>> bitmaps(rounds.size());
        for (size_t round = 0; round < rounds.size(); round++) {
            for (const auto &[a, b] : rounds[round]) {
                indexes[round].insert(indexes[round].end(), {a->image->index, b->image->index});
                bitmaps[round].insert(bitmaps[round].end(), {a->roaring.get(), b->roaring.get()});
            }
        }
        const auto over = [](const auto &operands, auto operation) {
            return [&operands, operation](int round) {
                uint64_t sum = 0;
                for (size_t i = 0; i < operands[round].size(); i += 2)
                    sum += operation(&operands[round][i]);
                return sum;
            };
        };
        duel(input, metric, int(rounds.size()), over(indexes, ours), over(bitmaps, theirs));
    };
    const auto counted = [](hyb_operation operation) {
        return [operation](const hyb_index *const *pair) {
            uint64_t ones = 0;
            must(hyb_count_combined(operation, pair, 2, &ones, &failure));
            return ones;
        };
    };
    both("and count", counted(HYB_AND),
         [](auto pair) { return roaring_bitmap_and_cardinality(pair[0], pair[1]); });
    both("or count", counted(HYB_OR),
         [](auto pair) { return roaring_bitmap_or_cardinality(pair[0], pair[1]); });
    both(
        "and written", [](auto pair) { return ones_of_written(HYB_AND, pair, 2); },
        [](auto pair) { return ones_of_made(roaring_bitmap_and(pair[0], pair[1])); });
    both(
        "or written", [](auto pair) { return ones_of_written(HYB_OR, pair, 2); },
        [](auto pair) { return ones_of_made(roaring_bitmap_or(pair[0], pair[1])); });
}

// No pair comes twice, since a branch predictor would learn it.
std::vector<Pairs> new_pairs(const std::vector<Set> &sets, int rounds) {
    constexpr size_t steps_per_round = 4;
    std::vector<Pairs> all(rounds);
    for (size_t step = 0; step < rounds * steps_per_round; step++)
        for (size_t i = 0; i < sets.size(); i++)
            all[step / steps_per_round].emplace_back(&sets[i], &sets[(i + step + 1) % sets.size()]);
    return all;
}

void race_passes(const std::string &input, const std::vector<Set> &sets, int rounds) {
    const auto over_all = [&sets](auto pass) {
        return [&sets, pass](int) {
            uint64_t sum = 0;
            for (const Set &set : sets) sum += pass(set);
            return sum;
        };
    };
    duel(input, "iterate", rounds,
         over_all([](const Set &set) { return sum_of_index(set.image->index); }),
         over_all([](const Set &set) { return sum_of(set.roaring.get()); }));
    duel(input, "build", rounds,
         over_all([](const Set &set) { return hyb_ones(Image(positions_of(set)).index); }),
         over_all([](const Set &set) { return ones_of_made(roaring_of(set)); }));

    std::vector<const hyb_index *> indexes;
    std::vector<const roaring_bitmap_t *> bitmaps;
    for (const Set &set : sets) {
        indexes.push_back(set.image->index);
        bitmaps.push_back(set.roaring.get());
    }
    duel(
        input, "or many", rounds,
        [&](int) { return ones_of_written(HYB_OR, indexes.data(), indexes.size()); },
        [&](int) { return ones_of_made(roaring_bitmap_or_many(bitmaps.size(), bitmaps.data())); });
}

// A tenth of the visits are by a thousandth of the users, whose ids are the oldest.
Set one_day(uint64_t users, size_t visits) {
    Set set;
    for (size_t i = 0; i < visits; i++)
        set.values.push_back(uint64_t(std::pow(random_fraction(), 3) * (users - 1)));
    std::sort(set.values.begin(), set.values.end());
    set.values.erase(std::unique(set.values.begin(), set.values.end()), set.values.end());
    set.length = users;
    return set;
}

void in_both_layouts(const std::function<void()> &experiment) {
    report_peer();
    for (const uint32_t choice : {HYB_OPTIMIZE_SIZE, HYB_OPTIMIZE_SPEED}) {
        optimize = choice;
        if (settings.optimize.empty() || settings.optimize == (choice ? "speed" : "size"))
            experiment();
    }
}

} // namespace

void bench_sets() {
    if (settings.sets.empty()) {
        fputs("bench: skipped, since no --sets folder was given\n", stderr);
        return;
    }
    const int rounds = 4 * settings.rounds + 1;
    for (const std::string &input : inputs_in(settings.sets, "")) {
        std::vector<Set> sets = load_collection(input);
        in_both_layouts([&] {
            build_sets(input, sets);
            if (wanted("get")) race_queries(input, sets);
            race_pairs(input, new_pairs(sets, rounds));
            race_passes(input, sets, rounds);
        });
    }
}

// Each round has three pairs that no other round has.
void bench_grid() {
    constexpr size_t per_density = 8, per_round = 3;
    const std::string densities[] = {"0.0001", "0.001", "0.01", "0.03", "0.1", "0.5"};
    in_both_layouts([&] {
        std::map<std::string, std::vector<Set>> sets;
        for (const std::string &density : densities) {
            if (!std::any_of(densities, std::end(densities), [&](const std::string &other) {
                    return is_chosen(density + " with " + other) ||
                           is_chosen(other + " with " + density);
                }))
                continue;
            for (size_t i = 0; i < per_density; i++)
                sets[density].push_back(
                    random_set(std::stod(density), 1 << (settings.quick ? 20 : 26)));
            build_sets("grid " + density, sets[density]);
            for (Set &set : sets[density])
                set.values = Numbers(), set.narrow = std::vector<uint32_t>();
        }
        for (const std::string *a = densities; a < std::end(densities); a++) {
            for (const std::string *b = a; b < std::end(densities); b++) {
                if (!is_chosen(*a + " with " + *b)) continue;
                std::vector<Pairs> rounds(9);
                for (size_t i = 0; i < rounds.size() * per_round; i++)
                    rounds[i / per_round].emplace_back(
                        &sets[*a][i % per_density],
                        &sets[*b][(i + 1 + i / per_density) % per_density]);
                race_pairs("grid " + *a + " with " + *b, rounds);
            }
        }
    });
}

void bench_cohorts() {
    in_both_layouts([] {
        std::vector<Set> days;
        for (size_t i = 0; i < 30; i++) days.push_back(one_day(3000000, 200000));
        build_sets("cohorts", days);
        Pairs all;
        for (size_t i = 0; i < days.size(); i++)
            for (size_t j = 0; j < i; j++) all.emplace_back(&days[i], &days[j]);
        race_pairs("cohorts", std::vector<Pairs>(settings.rounds, all));
    });
}
