// Times liquid-dsp's flexframesync on back-to-back frames of one sender, with the samples in memory.
//
// Usage: liquid CODE hard|soft, where CODE is liquid-dsp's name for it, such as v27, h84 or g2412.
// Prints millions of samples a second. The status is 3 if this build of liquid-dsp lacks the code.

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <liquid/liquid.h>

enum { FRAMES = 100, PAYLOAD_BYTES = 256, HEADER_BYTES = 14, SAMPLES_A_SYMBOL = 2, FLUSH_SAMPLES = 1024 };
static const float ES_N0_DB = 10;
// 100 Hz at 2 MS/s.
static const double CFO_CYCLES_A_SAMPLE = 5e-5;

static unsigned char payloads[FRAMES][PAYLOAD_BYTES];

static int count_frame(unsigned char *header, int header_valid, unsigned char *payload, unsigned length,
                       int payload_valid, framesyncstats_s stats, void *count) {
    (void)stats;
    if (header_valid && payload_valid && length == PAYLOAD_BYTES && header[0] < FRAMES)
        *(int *)count += memcmp(payload, payloads[header[0]], length) == 0;
    return 0;
}

static float complex *transmit(fec_scheme code, unsigned *length) {
    flexframegenprops_s props = {
        .check = LIQUID_CRC_32, .fec0 = code, .fec1 = LIQUID_FEC_NONE, .mod_scheme = LIQUID_MODEM_BPSK};
    flexframegen generator = flexframegen_create(&props);
    float complex *samples = NULL;
    *length = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        unsigned char header[HEADER_BYTES] = {frame};
        for (int i = 0; i < PAYLOAD_BYTES; i++) payloads[frame][i] = rand();
        flexframegen_assemble(generator, header, payloads[frame], PAYLOAD_BYTES);
        unsigned frame_samples = flexframegen_getframelen(generator);
        if (!samples && !(samples = calloc(FRAMES * frame_samples + FLUSH_SAMPLES, sizeof *samples))) abort();
        flexframegen_write_samples(generator, samples + *length, frame_samples);
        *length += frame_samples;
    }
    flexframegen_destroy(generator);
    *length += FLUSH_SAMPLES;
    return samples;
}

static void impair(float complex *samples, unsigned length) {
    double energy = 0;
    for (unsigned i = 0; i < length; i++) energy += crealf(samples[i] * conjf(samples[i]));
    float sigma = sqrt(SAMPLES_A_SYMBOL * energy / length * pow(10, -ES_N0_DB / 10) / 2);
    for (unsigned i = 0; i < length; i++)
        samples[i] = samples[i] * cexp(2 * M_PI * I * CFO_CYCLES_A_SAMPLE * i) + sigma * (randnf() + I * randnf());
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    if (argc != 3) return fputs("usage: liquid CODE hard|soft\n", stderr), 2;
    fec_scheme code = liquid_getopt_str2fec(argv[1]);
    fec probe = fec_create(code, NULL);
    if (!probe) return 3;
    fec_destroy(probe);

    srand(1);
    unsigned length;
    float complex *samples = transmit(code, &length);
    impair(samples, length);

    int decoded = 0;
    flexframesync receiver = flexframesync_create(count_frame, &decoded);
    flexframesync_decode_payload_soft(receiver, strcmp(argv[2], "soft") == 0);
    double start = seconds();
    flexframesync_execute(receiver, samples, length);
    double elapsed = seconds() - start;
    printf("{\"speed\": %.3f, \"decoded\": %d, \"sent\": %d}\n", length / elapsed / 1e6, decoded, FRAMES);
    flexframesync_destroy(receiver);
    free(samples);
}
