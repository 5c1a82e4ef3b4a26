// Derives from each text what the peers start from: its BWT, and the paper's two bitvectors. None
// of this uses hybmap, so the peers' answers are independent of ours.
#include <divsufsort.h>
#include <filesystem>
#include <sdsl/wavelet_trees.hpp>

#include "harness.hpp"

namespace {

// Kasai's algorithm: going along the text, a suffix shares at most one byte less than the last did.
sdsl::bit_vector plcp_bits(const std::string &text, const std::vector<int32_t> &suffixes) {
    std::vector<int32_t> place(text.size());
    for (size_t i = 0; i < text.size(); i++) place[suffixes[i]] = static_cast<int32_t>(i);
    sdsl::bit_vector bits(2 * text.size());
    size_t shared = 0;
    for (size_t at = 0; at < text.size(); at++) {
        shared = place[at] && shared ? shared - 1 : 0;
        if (place[at]) {
            const char *const mine = &text[at], *const above = &text[suffixes[place[at] - 1]];
            while (mine[shared] == above[shared]) shared++;
        }
        bits[2 * at + shared] = true;
    }
    return bits;
}

void derive(const std::string &stem) {
    const std::string text = read_whole(stem + ".txt") + '\0';
    if (text.find('\0') + 1 != text.size()) throw std::runtime_error(stem + " holds a zero byte");
    std::vector<int32_t> suffixes(text.size());
    divsufsort(reinterpret_cast<const uint8_t *>(text.data()), suffixes.data(),
               static_cast<int32_t>(text.size()));
    std::string bwt;
    for (const int32_t suffix : suffixes) bwt += suffix ? text[suffix - 1] : '\0';
    std::ofstream(stem + ".partial", std::ios::binary) << bwt;

    if (!std::filesystem::exists(stem + ".bwt.sdsl")) {
        sdsl::store_to_file(plcp_bits(text, suffixes), stem + ".plcp.sdsl");
        sdsl::wt_huff<> tree;
        sdsl::construct(tree, stem + ".partial", 1);
        sdsl::store_to_file(tree.bv, stem + ".bwt.sdsl");
    }
    std::filesystem::rename(stem + ".partial", stem + ".bwt");
}

} // namespace

void prepare_corpus() {
    for (const std::string &name : inputs_in(settings.corpus, ".txt"))
        if (!std::filesystem::exists(settings.corpus + "/" + name + ".bwt"))
            derive(settings.corpus + "/" + name);
}
