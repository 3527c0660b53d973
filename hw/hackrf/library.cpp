// A stand-in libhackrf.so.0, with the functions that SoapyHackRF and hackrf_transfer call: a HackRF One on `crn air`. See docs/reference/virtual-radios.md.

#include "device.hpp"

#include <algorithm>

using crnair::Identity;
using crnair::Op;

const char crnair::LIBRARY[] = "libhackrf", crnair::VARIABLE[] = "CRN_HACKRF";

struct hackrf_device : crnair::HackRf {
    using HackRf::HackRf;
};

namespace {

constexpr uint8_t HACKRF_ONE = 2;
constexpr int USB_PRODUCT = 0x6089;
// The MAX2837's baseband filters.
constexpr uint32_t FILTERS_KHZ[] = {1750, 2500, 3500, 5000, 5500, 6000, 7000, 8000, 9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};

struct List : hackrf_device_list_t {
    std::optional<Identity> identity = Identity::fromEnvironment();
    std::string serial = identity ? identity->serial() : "";
    char *digits = serial.data();
    int product = USB_PRODUCT, index = 0;

    List() : hackrf_device_list_t{&digits, &product, &index, 0, nullptr, 0} { devicecount = identity ? 1 : 0; }
};

uint32_t widestFilterUpTo(int64_t hz) {
    uint32_t widest = FILTERS_KHZ[0];
    for (const uint32_t khz : FILTERS_KHZ)
        if (khz * 1000 <= hz) widest = khz;
    return widest * 1000;
}

int accept(bool valid) { return valid ? HACKRF_SUCCESS : HACKRF_ERROR_INVALID_PARAM; }

int stop(hackrf_device *device) {
    device->stop();
    return HACKRF_SUCCESS;
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list() { return new List; }
void hackrf_device_list_free(hackrf_device_list_t *list) { delete static_cast<List *>(list); }

int hackrf_device_list_open(hackrf_device_list_t *list, int index, hackrf_device **device) {
    if (!list || !device || index < 0 || index >= list->devicecount) return HACKRF_ERROR_INVALID_PARAM;
    *device = new hackrf_device(*static_cast<List *>(list)->identity);
    return HACKRF_SUCCESS;
}

// The end of a serial is enough, and none means any.
int hackrf_open_by_serial(const char *serial, hackrf_device **device) {
    if (!device) return HACKRF_ERROR_INVALID_PARAM;
    const auto identity = Identity::fromEnvironment();
    const std::string wanted = serial ? serial : "";
    if (!identity || wanted.size() > 32 || identity->serial().substr(32 - wanted.size()) != wanted) return HACKRF_ERROR_NOT_FOUND;
    auto opened = std::make_unique<hackrf_device>(*identity);
    if (const int code = opened->join()) return code;
    *device = opened.release();
    return HACKRF_SUCCESS;
}

int hackrf_close(hackrf_device *device) {
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device *, uint8_t *board) {
    *board = HACKRF_ONE;
    return HACKRF_SUCCESS;
}
const char *hackrf_board_id_name(int board) { return board == HACKRF_ONE ? "HackRF One" : "unknown"; }

int hackrf_version_string_read(hackrf_device *, char *version, uint8_t length) {
    std::snprintf(version, length, "2022.09.1 (stand-in)");
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *device, read_partid_serialno_t *numbers) {
    *numbers = {{0, Identity::MAKER}, {0, 0, Identity::MAKER, device->identity.code}};
    return HACKRF_SUCCESS;
}

// SoapyHackRF takes this value of the clock generator's status to mean that nothing is at CLKIN.
int hackrf_si5351c_read(hackrf_device *, uint16_t address, uint16_t *value) {
    *value = address == 0 ? 0x51 : 0;
    return accept(address < 256);
}

int hackrf_set_freq(hackrf_device *device, uint64_t hz) {
    return hz <= 6'000'000'000 ? device->tune(Op::Frequency, double(hz)) : HACKRF_ERROR_INVALID_PARAM;
}
int hackrf_set_sample_rate(hackrf_device *device, double hz) {
    return hz >= 1e6 && hz <= 20e6 ? device->tune(Op::Rate, hz) : HACKRF_ERROR_INVALID_PARAM;
}

// These are checked, and change nothing on the air.
int hackrf_set_lna_gain(hackrf_device *, uint32_t db) { return accept(db <= 40); }
int hackrf_set_vga_gain(hackrf_device *, uint32_t db) { return accept(db <= 62); }
int hackrf_set_txvga_gain(hackrf_device *, uint32_t db) { return accept(db <= 47); }
int hackrf_set_amp_enable(hackrf_device *, uint8_t) { return HACKRF_SUCCESS; }
int hackrf_set_antenna_enable(hackrf_device *, uint8_t) { return HACKRF_SUCCESS; }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *, uint32_t) { return HACKRF_SUCCESS; }

uint32_t hackrf_compute_baseband_filter_bw(uint32_t hz) { return widestFilterUpTo(hz); }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hz) { return widestFilterUpTo(int64_t(hz) - 1); }

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    return device->start(false, callback, {device, nullptr, 0, 0, context, nullptr});
}
int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    return device->start(true, callback, {device, nullptr, 0, 0, nullptr, context});
}
int hackrf_stop_rx(hackrf_device *device) { return stop(device); }
int hackrf_stop_tx(hackrf_device *device) { return stop(device); }
int hackrf_is_streaming(hackrf_device *device) { return device->isStreaming() ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }

int hackrf_set_tx_block_complete_callback(hackrf_device *device, hackrf_tx_block_complete_cb_fn callback) {
    device->onSent = callback;
    return HACKRF_SUCCESS;
}
int hackrf_enable_tx_flush(hackrf_device *device, hackrf_flush_cb_fn callback, void *context) {
    device->onFlushed = callback;
    device->flushContext = context;
    return HACKRF_SUCCESS;
}

// A trigger, explicit tuning and the buffer's statistics are not modelled, so asking for them fails.
int hackrf_set_hw_sync_mode(hackrf_device *, uint8_t on) { return accept(!on); }
int hackrf_set_freq_explicit(hackrf_device *, uint64_t, uint64_t, int) { return HACKRF_ERROR_INVALID_PARAM; }
int hackrf_get_m0_state(hackrf_device *, void *) { return HACKRF_ERROR_USB_API_VERSION; }
const char *hackrf_filter_path_name(int) { return "not modelled"; }

const char *hackrf_error_name(int code) {
    switch (code) {
    case HACKRF_SUCCESS: return "success";
    case HACKRF_TRUE: return "true";
    case HACKRF_ERROR_INVALID_PARAM: return "a value is out of range";
    case HACKRF_ERROR_NOT_FOUND: return "no such HackRF";
    case HACKRF_ERROR_BUSY: return "the HackRF is busy";
    case HACKRF_ERROR_LIBUSB: return "no connection to the air";
    case HACKRF_ERROR_STREAMING_STOPPED: return "the stream has stopped";
    default: return "unknown error";
    }
}

} // extern "C"
#pragma GCC visibility pop
