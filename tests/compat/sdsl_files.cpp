// With "store PATH", writes an FM-index. With "check PATH", loads and maps one, and compares its
// answers with a scan of the text. It is built once with a release and once with the present code.
#include <hybmap/sdsl.hpp>
#include <sdsl/suffix_arrays.hpp>

typedef sdsl::csa_wt<sdsl::wt_huff<hybmap::sdsl_vector>> text_index;

static bool agrees(const text_index &index, const std::string &text) {
    for (const std::string pattern : {"1", "44", "9025", "00 1", "x"}) {
        uint64_t count = 0;
        for (size_t at = 0; (at = text.find(pattern, at)) != std::string::npos; at++) count++;
        if (sdsl::count(index, pattern) != count) return false;
    }
    return sdsl::extract(index, 0, text.size() - 1) == text;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    std::string text;
    for (uint64_t i = 0; i < 5000; i++) text += std::to_string(i * i) + " ";
    text_index loaded, mapped;
    if (std::string(argv[1]) == "store") {
        sdsl::construct_im(loaded, text, 1);
        return !sdsl::store_to_file(loaded, argv[2]);
    }
    return !(sdsl::load_from_file(loaded, argv[2]) && hybmap::load_mapped(mapped, argv[2]) &&
             agrees(loaded, text) && agrees(mapped, text));
}
