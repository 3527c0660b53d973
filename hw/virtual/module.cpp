// The SoapySDR driver `crnair`: a USRP-like radio on the air of `crn air`. See docs/reference/virtual-radios.md.

#include "radio.hpp"

#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Version.h>

namespace {

// SoapySDR caches open devices by what this returns, so all that tells two radios apart must be in it.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    const std::string serial = crnair::argument(args, "serial", "base");
    if (crnair::argument(args, "driver") != "crnair" || !args.count("air") || !crnair::parseSerial(serial)) return {};
    SoapySDR::Kwargs found{{"air", args.at("air")}, {"serial", serial}, {"label", "virtual radio " + serial}};
    for (const char *key : {"model", "reference", "master_clock_rate"})
        if (args.count(key)) found[key] = args.at(key);
    return {found};
}

// SoapySDR calls this even when `find` found nothing, if the driver was named.
SoapySDR::Device *make(const SoapySDR::Kwargs &args) {
    if (!args.count("air")) throw std::runtime_error("crnair: no air was named: add air=IP:PORT as `crn air` prints it");
    const std::string serial = crnair::argument(args, "serial");
    if (!crnair::parseSerial(serial))
        throw std::runtime_error("crnair: the air has no serial '" + serial + "': use base, or 0 to 255");
    return new crnair::Radio(args);
}

const SoapySDR::Registry registration("crnair", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
