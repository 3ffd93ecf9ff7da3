package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Scalar;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Block;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.spi.WeightType;

/** Decodes some columns of a weight's rows to floats, in the order of {@link Format#source}. */
public interface Decoder {
    /** The most columns at a time. */
    int DEPTH = 256;
    /** The bytes from one decoded row to the next. The extra line keeps rows out of each other's cache sets. */
    int PITCH = DEPTH * Float.BYTES + 64;

    /** Fills the panel. The scratch is room for one block's scales and minimums. */
    void decode(long weight, long rowBytes, int count, int blocks, long panel, long scratch);

    static Decoder write(WeightType type) {
        Format format = Format.of(type);
        return Code.implement(
                Decoder.class,
                "Decoder_" + type,
                code -> code.repeat(code.scalar(2), row -> {
                    Address from =
                            code.address(0).plus(row.times(code.scalar(1))).bounded();
                    Address to = code.address(4).plus(row.times(PITCH)).bounded();
                    code.repeat(
                            code.scalar(3),
                            block -> writeBlock(
                                    code,
                                    format,
                                    from.plus(block.times(type.bytes(format.blockValues()))),
                                    to.plus(block.times((long) format.blockValues() * Float.BYTES)),
                                    code.address(5).bounded()));
                }));
    }

    private static void writeBlock(Code code, Format format, Address start, Address to, Address scales) {
        Address minimums = scales.plus(Format.SCALE_BYTES);
        format.unpackScales(code, start, scales);
        for (int run = 0; run < format.runs(); run += Lanes.COUNT) {
            code.store(minimums.plus((long) run * Float.BYTES), format.minimums(start, run));
        }
        code.repeat(Scalar.of(format.blockValues() / format.roundValues()), round -> {
            Block block = new Block(start, scales, round);
            Address values = to.plus(round.times((long) format.roundValues() * Float.BYTES))
                    .bounded();
            for (int at = 0; at < format.roundValues(); at += Lanes.STEP) {
                for (int part = 0; part < Format.PARTS; part++) {
                    Address slot = values.plus((long) at * Float.BYTES + (long) part * Lanes.STEP);
                    code.store(slot, weights(format, block, minimums, at, part));
                }
            }
        });
    }

    private static FloatLanes weights(Format format, Block block, Address offsets, int at, int part) {
        FloatLanes value = format.value(block, at, part);
        FloatLanes scale = format.scale(block, at);
        if (scale == null || format.runs() == 0) {
            return scale == null ? value : value.times(scale);
        }
        // The offset counts once for every code that is mixed into the value.
        float ones = 0;
        for (int below = 0; below <= part; below++) {
            ones = 1 / format.gain() + ones * format.carry();
        }
        return format.stepMinimums(block, offsets, at)
                .times(FloatLanes.of(-ones))
                .plusProduct(value, scale);
    }
}
