"""Writes a cf32 file again through one of GNU Radio's own sinks. It runs under the Python that has GNU Radio.

Usage: gnuradio_sinks.py inline|detached|wav|float-wav|rf64 RATE FROM TO
"""

import sys

import pmt
from gnuradio import blocks, gr


def main(kind: str, rate: str, source_path: str, path: str) -> None:
    graph, source = gr.top_block(), blocks.file_source(gr.sizeof_gr_complex, source_path)
    if kind in ("inline", "detached"):
        item = gr.sizeof_gr_complex
        extras, detached = pmt.make_dict(), kind == "detached"
        sink = blocks.file_meta_sink(item, path, float(rate), 1, blocks.GR_FILE_FLOAT, True, 25_001, extras, detached)
        graph.connect(source, sink)
    else:
        container = blocks.FORMAT_RF64 if kind == "rf64" else blocks.FORMAT_WAV
        samples = blocks.FORMAT_FLOAT if kind == "float-wav" else blocks.FORMAT_PCM_16
        parts, sink = blocks.complex_to_float(), blocks.wavfile_sink(path, 2, int(rate), container, samples)
        graph.connect(source, parts)
        for channel in range(2):
            graph.connect((parts, channel), (sink, channel))
    graph.run()
    sink.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
