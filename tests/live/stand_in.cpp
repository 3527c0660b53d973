// Plays or records raw samples through SoapySDR, with none of the nodes' code. tests/live/stand_in.rs runs it.
//   find ARGS
//   play|record ARGS RATE FREQUENCY FILE SAMPLES
// Files are CF32, and `play` repeats its file. It prints JSON Lines.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>

#include <complex>
#include <cstdio>
#include <fstream>

using Samples = std::vector<std::complex<float>>;
constexpr long PATIENCE_US = 10'000'000;

// SoapyHackRF 0.3.3 frees its ring under a stream that is closed while it runs.
static void finish(SoapySDR::Device &radio, SoapySDR::Stream *stream) {
    radio.deactivateStream(stream);
    radio.closeStream(stream);
}

static void play(SoapySDR::Device &radio, const char *path, size_t total) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    Samples loop(file.tellg() / sizeof loop[0]);
    file.seekg(0).read(reinterpret_cast<char *>(loop.data()), loop.size() * sizeof loop[0]);
    auto *stream = radio.setupStream(SOAPY_SDR_TX, SOAPY_SDR_CF32);
    radio.activateStream(stream);
    for (size_t done = 0; done < total;) {
        const size_t at = done % loop.size();
        const void *from = &loop[at];
        int flags = 0;
        const int taken = radio.writeStream(stream, &from, std::min(loop.size() - at, total - done), flags, 0, PATIENCE_US);
        if (taken < 0) break;
        // Past the 15 transfers of a HackRF's ring, so the samples are on the air.
        if (done < (20 << 17) && done + taken >= (20 << 17)) std::puts(R"({"type":"playing"})");
        done += taken;
    }
    finish(radio, stream);
}

static int read(SoapySDR::Device &radio, SoapySDR::Stream *stream, std::complex<float> *to) {
    int flags = 0;
    long long timeNs = 0;
    if (radio.hasHardwareTime()) return radio.readStream(stream, reinterpret_cast<void **>(&to), 1 << 15, flags, timeNs, PATIENCE_US);
    // SoapyHackRF misplaces a transfer that comes while a buffer is held, so this lets go before it copies.
    size_t handle = 0;
    const void *buffer = nullptr;
    const int count = radio.acquireReadBuffer(stream, handle, &buffer, flags, timeNs, PATIENCE_US);
    if (count > 0) radio.releaseReadBuffer(stream, handle);
    const auto *codes = static_cast<const int8_t *>(buffer);
    for (int n = 0; n < count; ++n) to[n] = {codes[2 * n] / 127.f, codes[2 * n + 1] / 127.f};
    return count;
}

static void record(SoapySDR::Device &radio, const char *path, size_t total) {
    Samples all(total + (1 << 17));
    auto *stream = radio.setupStream(SOAPY_SDR_RX, SOAPY_SDR_CF32);
    radio.activateStream(stream);
    size_t done = 0;
    while (done < total) {
        const int count = read(radio, stream, &all[done]);
        if (count == SOAPY_SDR_OVERFLOW) std::puts(R"({"type":"overflow"})");
        else if (count < 0) break;
        else if (done == 0) std::puts(R"({"type":"recording"})");
        done += std::max(count, 0);
    }
    finish(radio, stream);
    std::ofstream(path, std::ios::binary).write(reinterpret_cast<char *>(all.data()), std::min(done, total) * sizeof all[0]);
}

int main(int, char **argv) try {
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    const std::string mode = argv[1], args = argv[2];
    if (mode == "find") {
        for (auto &found : SoapySDR::Device::enumerate(args))
            std::printf("{\"type\":\"found\",\"serial\":\"%s\"}\n", found["serial"].c_str());
        return 0;
    }
    auto *radio = SoapySDR::Device::make(args);
    const int direction = mode == "play" ? SOAPY_SDR_TX : SOAPY_SDR_RX;
    radio->setSampleRate(direction, 0, std::stod(argv[3]));
    radio->setFrequency(direction, 0, std::stod(argv[4]));
    (mode == "play" ? play : record)(*radio, argv[5], size_t(std::stod(argv[6])));
    SoapySDR::Device::unmake(radio);
} catch (const std::exception &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
