// Times a peer's K=7 Viterbi decoder, traceback included, on the frames that crn-phy's `viterbi` bench saved.
//
// Build it with -DLIBFEC -lfec, or with GNU Radio's libgnuradio-fec. Usage: viterbi FILE FRAME_BYTES
// Prints Mbit/s. The input is turned to offset binary beforehand, and GNU Radio may leave its bits unpacked.

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <memory>
#include <string>
#include <vector>

using Bytes = std::vector<uint8_t>;
constexpr int TAIL_BITS = 6;
constexpr double DURATION_S = 0.1;
static int polynomials[2] = {0x4F, 0x6D};

#ifdef LIBFEC

extern "C" {
#include <fec.h>
}

class Decoder {
    int bits;
    std::unique_ptr<void, void (*)(void *)> state;

  public:
    explicit Decoder(int bits) : bits(bits), state(create_viterbi27(bits), delete_viterbi27) {
        set_viterbi27_polynomial(polynomials);
    }
    static Bytes output_for(const Bytes &frame) { return frame; }
    void decode(Bytes &soft, Bytes &output) {
        init_viterbi27(state.get(), 0);
        update_viterbi27_blk(state.get(), soft.data(), bits + TAIL_BITS);
        chainback_viterbi27(state.get(), output.data(), bits, 0);
    }
};

#else

// Just enough of GNU Radio 3.10 to link two of its functions, which spares installing gnuradio-dev. This is the
// decoder that a flowgraph runs, with VOLK's kernel, and without the scheduler's cost.
enum _cc_mode_t { CC_TERMINATED = 1 };
namespace gr::fec {
struct generic_decoder {
    virtual ~generic_decoder();
};
namespace code {
struct cc_decoder {
    static std::shared_ptr<generic_decoder> make(int bits, int k, int rate, std::vector<int> polynomials,
                                                 int start_state, int end_state, _cc_mode_t mode, bool padded);
};
struct cc_decoder_impl {
    void generic_work(void *soft, void *bits);
};
} // namespace code
} // namespace gr::fec

class Decoder {
    std::shared_ptr<gr::fec::generic_decoder> base;

  public:
    explicit Decoder(int bits)
        : base(gr::fec::code::cc_decoder::make(bits, 7, 2, {polynomials[0], polynomials[1]}, 0, 0, CC_TERMINATED,
                                               false)) {}
    static Bytes output_for(const Bytes &frame) {
        Bytes bits;
        for (size_t bit = 0; bit < 8 * frame.size(); bit++) bits.push_back(frame[bit / 8] >> (7 - bit % 8) & 1);
        return bits;
    }
    void decode(Bytes &soft, Bytes &output) {
        // The cast to void finds the whole object from its virtual base.
        auto whole = static_cast<gr::fec::code::cc_decoder_impl *>(dynamic_cast<void *>(base.get()));
        whole->generic_work(soft.data(), output.data());
    }
};

#endif

struct Frame {
    Bytes expected, soft;
};

static std::vector<Frame> read_frames(const char *path, int frame_bytes) {
    std::ifstream file(path, std::ios::binary);
    auto fill = [&](Bytes &bytes) { return bool(file.read(reinterpret_cast<char *>(bytes.data()), bytes.size())); };
    std::vector<Frame> frames;
    Bytes bytes(frame_bytes), soft(2 * (8 * frame_bytes + TAIL_BITS));
    while (fill(bytes) && fill(soft)) {
        for (auto &value : soft) value = 128 - int8_t(value);
        frames.push_back({Decoder::output_for(bytes), soft});
    }
    return frames;
}

int main(int argc, char **argv) {
    if (argc != 3) return std::fputs("usage: viterbi FILE FRAME_BYTES\n", stderr), 2;
    int frame_bytes = std::stoi(argv[2]);
    auto frames = read_frames(argv[1], frame_bytes);
    if (frames.empty()) return std::fprintf(stderr, "no frames in %s\n", argv[1]), 2;

    Decoder decoder(8 * frame_bytes);
    Bytes output(frames[0].expected.size());
    // VOLK chooses its kernel in the first call.
    decoder.decode(frames[0].soft, output);
    long sent = 0, decoded = 0;
    double elapsed = 0;
    for (auto start = std::chrono::steady_clock::now(); elapsed < DURATION_S; sent += frames.size()) {
        for (auto &frame : frames) {
            decoder.decode(frame.soft, output);
            decoded += output == frame.expected;
        }
        elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    std::printf("{\"speed\": %.2f, \"decoded\": %ld, \"sent\": %ld}\n", sent * 8 * frame_bytes / elapsed / 1e6, decoded,
                sent);
}
