"""GNU Radio's down-conversion of every carrier on every channel. Run by the Python that has GNU Radio.

Arguments: a file of interleaved float32 frames, its rate, its channel count, and the carriers in Hz.
Prints the CPU seconds of the run alone, without the import and the set-up.
"""

import sys
import time

from gnuradio import blocks, filter, gr

BUFFER_SAMPLES = 262144
FIRST_DECIMATION, SECOND_DECIMATION = 96, 4


def main():
    path, rate_hz, channel_count = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
    middle_rate_hz = rate_hz / FIRST_DECIMATION
    # Only the band that survives the second filter needs protecting, which keeps the first one short.
    first_taps = filter.firdes.low_pass(1, rate_hz, middle_rate_hz / 2, middle_rate_hz - 500)
    second_taps = filter.firdes.low_pass(1, middle_rate_hz, 200, 100)

    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_float * channel_count, path)
    channels = blocks.vector_to_streams(gr.sizeof_float, channel_count)
    for block in (source, channels):
        block.set_min_output_buffer(BUFFER_SAMPLES)
    graph.connect(source, channels)
    for channel in range(channel_count):
        for carrier_hz in map(float, sys.argv[4:]):
            graph.connect(
                (channels, channel),
                filter.freq_xlating_fir_filter_fcf(FIRST_DECIMATION, first_taps, carrier_hz, rate_hz),
                filter.fir_filter_ccf(SECOND_DECIMATION, second_taps),
                blocks.null_sink(gr.sizeof_gr_complex),
            )
    started_s = time.process_time()
    graph.run()
    print(time.process_time() - started_s)


if __name__ == "__main__":
    main()
