// A stand-in librtlsdr.so.0, with the functions that SoapyRTLSDR calls: an R820T dongle on `crn air`. See docs/reference/virtual-radios.md.
// To the air it is a HackRF that only receives, since both move 8-bit samples in transfers of the same size.

#include "../hackrf/device.hpp"

#include <chrono>
#include <cmath>
#include <iterator>

using crnair::Identity;
using crnair::Op;

const char crnair::LIBRARY[] = "librtlsdr", crnair::VARIABLE[] = "CRN_RTLSDR";

namespace {

using Callback = void (*)(unsigned char *bytes, uint32_t length, void *context);

constexpr int R820T = 5;
constexpr double CRYSTAL_HZ = 28.8e6, INTERMEDIATE_HZ = 3.57e6, LEAST_VCO_HZ = 1.77e9;
constexpr int GAINS_TENTH_DB[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                                  280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

// The synthesizer cuts its fraction to 16 bits, and nothing reads that back.
double tunedHz(double hz) {
    double divider = 2;
    while ((hz + INTERMEDIATE_HZ) * divider < LEAST_VCO_HZ) divider *= 2;
    const double step = 2 * CRYSTAL_HZ / 65536 / divider;
    return std::floor((hz + INTERMEDIATE_HZ) / step) * step - INTERMEDIATE_HZ;
}

// The resampler's ratio has 22 bits after the point, and its lowest two are zero.
double sampledHz(double hz) { return CRYSTAL_HZ * (1 << 22) / (uint32_t(CRYSTAL_HZ * (1 << 22) / hz) & ~3u); }

} // namespace

struct rtlsdr_dev : crnair::HackRf {
    using HackRf::HackRf;

    // A correction moves the oscillator and the clock alike.
    int retune() {
        const double scale = 1 / (1 + 1e-6 * correctionPpm);
        return tune(Op::Rate, sampledHz(rateHz * scale)) || tune(Op::Frequency, tunedHz(frequencyHz * scale)) ? -1 : 0;
    }

    // Its samples are unsigned.
    static int deliver(hackrf_transfer *transfer) {
        const auto &self = *static_cast<rtlsdr_dev *>(transfer->rx_ctx);
        const uint32_t bytes = transfer->valid_length;
        std::for_each_n(transfer->buffer, bytes, [](uint8_t &byte) { byte ^= 0x80; });
        for (uint32_t done = 0; done < bytes && !self.isCancelled; done += self.bufferBytes)
            self.callback(transfer->buffer + done, std::min(self.bufferBytes, bytes - done), self.context);
        return 0;
    }

    uint32_t frequencyHz = 100'000'000, rateHz = 2'048'000, bufferBytes = 0;
    int correctionPpm = 0, gainTenthDb = 0;
    Callback callback = nullptr;
    void *context = nullptr;
    std::atomic<bool> isCancelled{false};
};

#pragma GCC visibility push(default)
extern "C" {

uint32_t rtlsdr_get_device_count() { return Identity::fromEnvironment() ? 1 : 0; }
const char *rtlsdr_get_device_name(uint32_t index) { return index < rtlsdr_get_device_count() ? "Generic RTL2832U OEM" : ""; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    const auto identity = Identity::fromEnvironment();
    if (!identity || index > 0) return -2;
    if (maker) std::strcpy(maker, "stand-in");
    if (product) std::strcpy(product, "RTL2838UHIDIR");
    if (serial) std::strcpy(serial, ("crn-" + identity->name).c_str());
    return 0;
}

int rtlsdr_get_index_by_serial(const char *serial) {
    const auto identity = Identity::fromEnvironment();
    return !serial ? -1 : !identity ? -2 : serial == "crn-" + identity->name ? 0 : -3;
}

int rtlsdr_open(rtlsdr_dev **device, uint32_t index) {
    const auto identity = Identity::fromEnvironment();
    if (!identity || index > 0) return -1;
    *device = new rtlsdr_dev(*identity);
    return 0;
}

int rtlsdr_close(rtlsdr_dev *device) {
    delete device;
    return 0;
}

int rtlsdr_set_center_freq(rtlsdr_dev *device, uint32_t hz) {
    if (hz < 24'000'000 || hz > 1'766'000'000) return -1;
    device->frequencyHz = hz;
    return device->retune();
}
uint32_t rtlsdr_get_center_freq(rtlsdr_dev *device) { return device->frequencyHz; }

int rtlsdr_set_sample_rate(rtlsdr_dev *device, uint32_t hz) {
    if (hz <= 900'000 || hz > 3'200'000) return -EINVAL;
    device->rateHz = hz;
    return device->retune();
}
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev *device) { return uint32_t(sampledHz(device->rateHz)); }

int rtlsdr_set_freq_correction(rtlsdr_dev *device, int ppm) {
    if (ppm == device->correctionPpm) return -2;
    device->correctionPpm = ppm;
    return device->retune();
}
int rtlsdr_get_freq_correction(rtlsdr_dev *device) { return device->correctionPpm; }

int rtlsdr_get_tuner_type(rtlsdr_dev *) { return R820T; }
int rtlsdr_get_tuner_gains(rtlsdr_dev *, int *gains) {
    if (gains) std::copy(std::begin(GAINS_TENTH_DB), std::end(GAINS_TENTH_DB), gains);
    return int(std::size(GAINS_TENTH_DB));
}

// These change nothing on the air.
int rtlsdr_set_tuner_gain(rtlsdr_dev *device, int tenthDb) {
    device->gainTenthDb = tenthDb;
    return 0;
}
int rtlsdr_get_tuner_gain(rtlsdr_dev *device) { return device->gainTenthDb; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev *, int) { return 0; }
int rtlsdr_set_tuner_if_gain(rtlsdr_dev *, int, int) { return 0; }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev *, uint32_t) { return 0; }
int rtlsdr_set_agc_mode(rtlsdr_dev *, int) { return 0; }
int rtlsdr_set_bias_tee(rtlsdr_dev *, int) { return 0; }
int rtlsdr_reset_buffer(rtlsdr_dev *) { return 0; }

// An R820T has no offset tuning, and the other two are not modelled.
int rtlsdr_set_offset_tuning(rtlsdr_dev *, int) { return -2; }
int rtlsdr_set_direct_sampling(rtlsdr_dev *, int on) { return on ? -1 : 0; }
int rtlsdr_set_testmode(rtlsdr_dev *, int on) { return on ? -1 : 0; }

int rtlsdr_read_async(rtlsdr_dev *device, Callback callback, void *context, uint32_t, uint32_t bufferBytes) {
    device->callback = callback;
    device->context = context;
    device->bufferBytes = bufferBytes ? bufferBytes : crnair::TRANSFER_BYTES;
    if (device->start(false, rtlsdr_dev::deliver, {nullptr, nullptr, 0, 0, device, nullptr})) return -1;
    while (device->isStreaming() && !device->isCancelled) std::this_thread::sleep_for(std::chrono::milliseconds(5));
    device->stop();
    device->isCancelled = false;
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev *device) {
    device->isCancelled = true;
    return 0;
}

} // extern "C"
#pragma GCC visibility pop
