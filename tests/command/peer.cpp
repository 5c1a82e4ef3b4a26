// Debian's SDSL and CRoaring as an outside party: peer read|write sdsl|roaring|roaring64 FILE.
// Positions go through standard input and output, one a line. For sdsl the length comes first.
#include <fstream>
#include <iostream>
#include <iterator>
#include <roaring/roaring64map.hh>
#include <sdsl/int_vector.hpp>

namespace {

template <class Bitmap, class Value> void write_roaring(const char *path) {
    Bitmap bitmap;
    for (Value value = 0; std::cin >> value;) bitmap.add(value);
    bitmap.runOptimize();
    std::string bytes(bitmap.getSizeInBytes(), '\0');
    bitmap.write(bytes.data());
    std::ofstream(path, std::ios::binary) << bytes;
}

template <class Bitmap> void read_roaring(const char *path) {
    std::ifstream file(path, std::ios::binary);
    const std::string bytes(std::istreambuf_iterator<char>(file), {});
    for (const auto value : Bitmap::read(bytes.data())) std::cout << value << '\n';
}

// Filling with ones first leaves stray ones past the length, as SDSL's own users do.
void write_sdsl(const char *path) {
    size_t length = 0;
    std::cin >> length;
    sdsl::bit_vector bits(length, 1);
    for (size_t i = 0; i < length; i++) bits[i] = false;
    for (size_t position = 0; std::cin >> position;) bits[position] = true;
    sdsl::store_to_file(bits, path);
}

void read_sdsl(const char *path) {
    sdsl::bit_vector bits;
    sdsl::load_from_file(bits, path);
    std::cout << bits.size() << '\n';
    for (size_t i = 0; i < bits.size(); i++)
        if (bits[i]) std::cout << i << '\n';
}

} // namespace

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    const bool write = std::string(argv[1]) == "write";
    const std::string format = argv[2];
    if (format == "sdsl")
        (write ? write_sdsl : read_sdsl)(argv[3]);
    else if (format == "roaring")
        (write ? write_roaring<Roaring, uint32_t> : read_roaring<Roaring>)(argv[3]);
    else
        (write ? write_roaring<Roaring64Map, uint64_t> : read_roaring<Roaring64Map>)(argv[3]);
}
