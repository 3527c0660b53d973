// One TCP connection to the air, which carries one request at a time.
#pragma once

#include "wire.hpp"

#include <SoapySDR/Errors.h>

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstring>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>

namespace crnair {

// The whole of `text` as a number up to `most`.
inline std::optional<uint32_t> parseNumber(const std::string &text, uint32_t most) {
    uint32_t number = 0;
    const char *end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data(), end, number);
    if (parsed.ec != std::errc() || parsed.ptr != end || number > most) return std::nullopt;
    return number;
}

inline std::optional<uint32_t> parseSerial(const std::string &serial) {
    return serial == "base" ? BASE_SERIAL : parseNumber(serial, 255);
}

class Connection {
public:
    explicit Connection(const std::string &address) {
        sockaddr_in peer{};
        const size_t colon = address.rfind(':');
        const auto port = colon == std::string::npos ? std::nullopt : parseNumber(address.substr(colon + 1), 65535);
        if (!port || inet_pton(AF_INET, address.substr(0, colon).c_str(), &peer.sin_addr) != 1)
            throw std::runtime_error("crnair: '" + address + "' is no IPv4 address and port: give IP:PORT as `crn air` prints it");
        peer.sin_family = AF_INET;
        peer.sin_port = htons(*port);

        fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        const int on = 1;
        const timeval patience{PATIENCE_S, 0};
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        if (fd < 0 || connect(fd, reinterpret_cast<sockaddr *>(&peer), sizeof peer) != 0) {
            const std::string cause = std::strerror(errno);
            hangUp();
            throw std::runtime_error("crnair: no air at " + address + " (" + cause + "): start `crn air`, and give the address that it prints");
        }
        char greeting[sizeof GREETING];
        if (!send(GREETING, sizeof GREETING, nullptr, 0) || !receive(greeting, sizeof greeting) ||
            std::memcmp(greeting, GREETING, sizeof greeting) != 0) {
            hangUp();
            throw std::runtime_error("crnair: " + address + " is no air of this version: check the address, and run scripts/build-virtual-radio");
        }
    }
    Connection(const Connection &) = delete;
    Connection &operator=(const Connection &) = delete;
    ~Connection() { hangUp(); }

    // Sends request.count samples from `in`, or takes up to as many into `out`. A failure closes the connection.
    Reply call(const Request &request, const Sample *in = nullptr, Sample *out = nullptr) {
        return exchange(request, in, in ? request.count * sizeof(Sample) : 0, out, sizeof(Sample));
    }

    // The same for any bytes. The reply counts in units of `outUnit` bytes.
    Reply exchange(const Request &request, const void *in, size_t inSize, void *out = nullptr, size_t outUnit = 0) {
        const std::lock_guard lock(mutex);
        Reply reply{};
        if (fd >= 0 && send(&request, sizeof request, in, inSize) &&
            receive(&reply, sizeof reply) && reply.count <= (out ? request.count : 0) &&
            receive(out, reply.count * outUnit))
            return reply;
        hangUp();
        return {SOAPY_SDR_STREAM_ERROR, 0, 0};
    }

    // The longest that a read may ask the air to wait, well within PATIENCE_S.
    static constexpr long MAX_TIMEOUT_US = 10'000'000;

private:
    // An air that is silent for this long counts as gone.
    static constexpr long PATIENCE_S = 30;

    bool send(const void *head, size_t headSize, const void *body, size_t bodySize) {
        iovec parts[2] = {{const_cast<void *>(head), headSize}, {const_cast<void *>(body), bodySize}};
        msghdr message{};
        message.msg_iov = parts;
        message.msg_iovlen = 2;
        while (parts[0].iov_len + parts[1].iov_len > 0) {
            ssize_t sent = sendmsg(fd, &message, MSG_NOSIGNAL);
            if (sent < 0 && errno == EINTR) continue;
            if (sent <= 0) return false;
            for (iovec &part : parts) {
                const size_t done = std::min(size_t(sent), part.iov_len);
                part = {static_cast<char *>(part.iov_base) + done, part.iov_len - done};
                sent -= done;
            }
        }
        return true;
    }

    bool receive(void *bytes, size_t size) {
        for (size_t done = 0; done < size;) {
            const ssize_t got = recv(fd, static_cast<char *>(bytes) + done, size - done, MSG_WAITALL);
            if (got < 0 && errno == EINTR) continue;
            if (got <= 0) return false;
            done += got;
        }
        return true;
    }

    void hangUp() {
        if (fd >= 0) close(fd);
        fd = -1;
    }

    std::mutex mutex;
    int fd = -1;
};

} // namespace crnair
