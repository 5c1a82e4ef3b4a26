// A search index of each text as one document, beside SDSL's compressed suffix array.
#include <sdsl/hyb_vector.hpp>
#include <sdsl/suffix_arrays.hpp>

#include "harness.hpp"

namespace {

using Peer = sdsl::csa_wt<sdsl::wt_huff<sdsl::hyb_vector<>>, 32, 64>;

constexpr size_t PATTERN_BYTES = 20, PIECE_BYTES = 4096;

// Building it takes long, so it is kept beside its text.
void load_peer(const std::string &stem, Peer &peer) {
    if (sdsl::load_from_file(peer, stem + ".csa")) return;
    sdsl::cache_config scratch(true, settings.scratch);
    sdsl::construct(peer, stem + ".txt", scratch, 1);
    sdsl::store_to_file(peer, stem + ".csa");
}

Index build(const std::string &text) {
    const std::string path = settings.scratch + "/search.hyb";
    hyb_writer *writer = nullptr;
    must(hyb_writer_create(path.c_str(), nullptr, &writer, &failure));
    must(hyb_writer_start_search(writer, nullptr, &failure));
    must(hyb_writer_append_document(writer, "text", text.data(), text.size(), &failure));
    must(hyb_writer_finish(writer, &failure));
    return open_index(path, HYB_OPEN_PRELOAD);
}

uint64_t count_of(const hyb_index *index, hyb_pattern pattern) {
    uint64_t count = 0;
    must(hyb_search_count(index, &pattern, 1, &count, &failure));
    return count;
}

// A query is where its pattern starts in the text.
void race_counts(const std::string &input, const std::string &text, const Peer &peer,
                 const hyb_index *index) {
    const auto batched = [&](const uint64_t *in, size_t count, uint64_t *out) {
        std::vector<hyb_pattern> patterns(count);
        for (size_t i = 0; i < count; i++) patterns[i] = {&text[in[i]], PATTERN_BYTES};
        must(hyb_search_count(index, patterns.data(), count, out, &failure));
    };
    const auto *const bytes = reinterpret_cast<const uint8_t *>(text.data());
    race(input,
         {{"csa_wt", "search count", independent([&](uint64_t at) {
               return sdsl::count(peer, bytes + at, bytes + at + PATTERN_BYTES);
           }),
           100},
          {"hybmap", "search count", independent([&](uint64_t at) {
               return count_of(index, {&text[at], PATTERN_BYTES});
           }),
           100},
          {"hybmap", "search count batched", batched, 100}},
         below(text.size() - PATTERN_BYTES));
}

// The shortest start of the text at a random place that has at most 2,000 matches, if that has 100.
hyb_pattern common_pattern(const std::string &text, const hyb_index *index) {
    for (;;) {
        hyb_pattern pattern = {&text[random_below(text.size() - 100)], 1};
        while (pattern.size < 100 && count_of(index, pattern) > 2000) pattern.size++;
        if (count_of(index, pattern) - 100 <= 1900) return pattern;
    }
}

void race_finds(const std::string &input, const std::string &text, const Peer &peer,
                const hyb_index *index) {
    std::vector<double> ours, theirs;
    for (int round = 0; round < settings.rounds; round++) {
        double seconds[2] = {0, 0}, total = 0;
        while (total < settings.queries / 50) {
            const hyb_pattern pattern = common_pattern(text, index);
            const auto *const bytes = static_cast<const uint8_t *>(pattern.bytes);
            std::vector<hyb_match> found(2001);
            sdsl::int_vector<64> right;
            size_t count = 0;
            seconds[0] += seconds_of([&] {
                must(hyb_search_find(index, pattern, 0, found.data(), found.size(), &count,
                                     &failure));
            });
            seconds[1] +=
                seconds_of([&] { right = sdsl::locate(peer, bytes, bytes + pattern.size); });
            if (!std::equal(right.begin(), right.end(), found.begin(), found.begin() + count,
                            [](uint64_t at, hyb_match match) { return at == match.offset; }))
                throw std::runtime_error(input + ": the matches differ");
            total += count;
        }
        ours.push_back(1e9 * seconds[0] / total);
        theirs.push_back(1e9 * seconds[1] / total);
    }
    report(input, "hybmap", "search find", median(ours));
    report(input, "csa_wt", "search find", median(theirs));
}

void race_extracts(const std::string &input, const std::string &text, const Peer &peer,
                   const hyb_index *index) {
    const std::hash<std::string> digest;
    const auto ours = [&](uint64_t at) {
        std::string piece(PIECE_BYTES, '\0');
        must(hyb_search_extract(index, 0, at, at + PIECE_BYTES, piece.data(), &failure));
        return digest(piece);
    };
    const auto theirs = [&](uint64_t at) {
        return digest(sdsl::extract(peer, at, at + PIECE_BYTES - 1));
    };
    race(input,
         {{"csa_wt", "search extract", independent(theirs), 10000},
          {"hybmap", "search extract", independent(ours), 10000}},
         below(text.size() - PIECE_BYTES));
}

// Case can be ignored only in ASCII, so the patterns are drawn from that part of the text.
std::vector<hyb_pattern> ascii_patterns(const std::string &text, size_t count) {
    std::vector<hyb_pattern> patterns;
    while (patterns.size() < count) {
        const char *const start = &text[random_below(text.size() - PATTERN_BYTES)];
        if (std::none_of(start, start + PATTERN_BYTES, [](char c) { return c & 0x80; }))
            patterns.push_back({start, PATTERN_BYTES});
    }
    return patterns;
}

// Reports its time against that of an exact count, on other patterns.
void race_case(const std::string &input, const std::string &text, const hyb_index *index) {
    std::vector<double> times[2];
    for (int round = 0; round < 8 * settings.rounds; round++) {
        const std::vector<hyb_pattern> patterns = ascii_patterns(text, 1000);
        times[round % 2].push_back(seconds_of([&] {
            const hyb_matching how = {sizeof how, round % 2 ? HYB_MATCH_IGNORE_CASE : 0, 0, 0};
            uint64_t count;
            for (const hyb_pattern &pattern : patterns)
                must(
                    hyb_search_match(index, &pattern, 1, &how, &count, nullptr, nullptr, &failure));
        }));
    }
    report(input, "hybmap", "search case", median(times[1]) / median(times[0]));
}

// The seconds for the spans in eight copied pieces, and for one count of those.
std::pair<double, double> time_spans(const std::string &text, const hyb_index *index, size_t size) {
    std::vector<double> times[2];
    for (int round = 0; round < 2 * settings.rounds; round++) {
        std::string copied;
        hyb_pattern pieces[8];
        uint64_t counts[8];
        for (hyb_pattern &piece : pieces) {
            piece = {&text[random_below(text.size() - size)], size};
            copied.append(static_cast<const char *>(piece.bytes), size);
        }
        const auto ignore = [](const hyb_search_span *, void *) { return true; };
        times[round % 2].push_back(seconds_of([&] {
            must(round % 2 ? hyb_search_count(index, pieces, 8, counts, &failure)
                           : hyb_search_spans(index, {copied.data(), copied.size()}, 50, ignore,
                                              nullptr, &failure));
        }));
    }
    return {median(times[0]), median(times[1])};
}

} // namespace

void bench_search() {
    for (const std::string &input : inputs_in(settings.corpus, ".txt")) {
        const std::string stem = settings.corpus + "/" + input, text = read_whole(stem + ".txt");
        Peer peer;
        load_peer(stem, peer);
        const Index index = build(text);
        report(input, "hybmap", "search size",
               100.0 * hyb_describe(index.get())->bytes / text.size());
        report(input, "csa_wt", "search size", 100.0 * sdsl::size_in_bytes(peer) / text.size());
        race_counts(input, text, peer, index.get());
        race_finds(input, text, peer, index.get());
        race_extracts(input, text, peer, index.get());
        race_case(input, text, index.get());
        const auto [spans, count] = time_spans(text, index.get(), 10000);
        report(input, "hybmap", "search spans", spans / count);
        report(input, "hybmap", "search growth",
               time_spans(text, index.get(), 100000).first / spans);
    }
}
