package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Scalar;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Block;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** Writes the {@link Dots} of one weight type and row count. Sums are listed by stream, and within it by row. */
final class DotsWriter {

    private final Code code;
    private final WeightType type;
    private final Format format;
    private final int rows;
    private final int streams;
    /** The activations of one column. */
    private final long columnBytes;

    private DotsWriter(Code code, WeightType type, int rows) {
        this.code = code;
        this.type = type;
        this.rows = rows;
        format = Format.of(type);
        streams = streams(type, rows);
        columnBytes = (long) rows * Float.BYTES;
    }

    static Dots write(WeightType type, int rows) {
        return Code.implement(
                Dots.class, "Dots_" + type + "_" + rows, code -> new DotsWriter(code, type, rows).write());
    }

    /** Only types of a byte a value or more wait for memory. Streams times rows must leave registers to spare. */
    static int streams(WeightType type, int rows) {
        boolean streamed = type.blockBytes() >= type.blockValues() && type != WeightType.F16;
        if (!streamed) {
            return 1;
        }
        return sharesActivations(rows) ? Math.max(2, rows - 1) : Dots.MAX_ROWS / rows;
    }

    /** With AVX-512's 32 registers, streams can keep a part's activations for each other. */
    private static boolean sharesActivations(int rows) {
        return rows > 1 && Lanes.COUNT == 16;
    }

    private void write() {
        Address weight = code.address(0);
        Scalar rowBytes = code.scalar(1);
        Scalar streamGap = code.scalar(3);
        code.repeat(code.scalar(2), n -> {
            List<Address> starts = new ArrayList<>();
            List<Address> outs = new ArrayList<>();
            for (int stream = 0; stream < streams; stream++) {
                starts.add(weight.plus(streamGap.times(stream).times(rowBytes))
                        .plus(n.times(rowBytes))
                        .bounded());
                Address out = code.address(6).plus(streamGap.times((long) stream * Float.BYTES));
                for (int row = 0; row < rows; row++) {
                    outs.add(out.plus(code.scalar(7).times(row))
                            .plus(n.times(Float.BYTES))
                            .bounded());
                }
            }
            List<FloatLanes> zeros = Collections.nCopies(outs.size(), FloatLanes.zero());
            store(outs, code.loop(code.scalar(4), zeros, (block, sums) -> addBlock(starts, block, sums)));
        });
    }

    /** Reads every old value before it writes any, because streams may coincide. */
    private void store(List<Address> outs, List<FloatLanes> sums) {
        List<Scalar> old =
                outs.stream().map(out -> out.maskedFloat(code.scalar(8))).toList();
        code.compute(old);
        for (int i = 0; i < outs.size(); i++) {
            code.store(scales(streams + i), sums.get(i));
        }
        for (int i = 0; i < outs.size(); i++) {
            code.store(outs.get(i), scales(streams + i).laneSum(old.get(i)));
        }
    }

    private List<FloatLanes> addBlock(List<Address> rowStarts, Scalar index, List<FloatLanes> carried) {
        List<FloatLanes> sums = new ArrayList<>(carried);
        Address columns =
                code.address(5).bounded().plus(index.times((format.blockValues() + format.runs()) * columnBytes));
        List<Address> starts = rowStarts.stream()
                .map(row -> row.plus(index.times(type.bytes(format.blockValues()))))
                .toList();
        for (int stream = 0; stream < streams; stream++) {
            format.unpackScales(code, starts.get(stream), scales(stream));
            for (int run = 0; run < format.runs(); run += Lanes.COUNT) {
                FloatLanes minimums = format.minimums(starts.get(stream), run);
                for (int row = 0; row < rows; row++) {
                    FloatLanes negatedSums = activations(columns, format.blockValues() + run, row);
                    sums.set(stream * rows + row, sums.get(stream * rows + row).plusProduct(minimums, negatedSums));
                }
            }
        }
        return code.shortLoop(format.blockValues() / format.roundValues(), sums, (round, before) -> {
            List<FloatLanes> after = new ArrayList<>(before);
            // C2 loses the index's range when it peels this loop, and would check every load's bounds.
            Address roundColumns = columns.plus(round.times(format.roundValues() * columnBytes))
                    .bounded();
            List<Block> blocks = IntStream.range(0, streams)
                    .mapToObj(stream -> new Block(starts.get(stream), scales(stream), round))
                    .toList();
            for (int at = 0; at < format.roundValues(); at += Lanes.STEP) {
                if (streams > 1 && sharesActivations(rows)) {
                    addSharedStep(blocks, at, roundColumns, after);
                    continue;
                }
                for (int stream = 0; stream < streams; stream++) {
                    if (at + stream > 0) {
                        code.fence(after, roundColumns);
                    }
                    addStep(blocks.get(stream), at, roundColumns, after.subList(stream * rows, (stream + 1) * rows));
                }
            }
            return after;
        });
    }

    /** Scales each row's sum of the step's four parts, which for up to four rows is no dearer than scaling the parts. */
    private void addStep(Block block, int at, Address columns, List<FloatLanes> sums) {
        FloatLanes scale = format.scale(block, at);
        for (int row = 0; row < rows; row++) {
            FloatLanes dot = format.value(block, at, 0).times(activations(columns, at, row));
            for (int part = 1; part < Format.PARTS; part++) {
                dot = dot.plusProduct(
                        format.value(block, at, part), activations(columns, at + part * Lanes.COUNT, row));
            }
            sums.set(
                    row, scale == null ? sums.get(row).plus(dot) : sums.get(row).plusProduct(dot, scale));
        }
    }

    /** Scales the weights instead, so that all streams take a part together and each activation is loaded once. */
    private void addSharedStep(List<Block> blocks, int at, Address columns, List<FloatLanes> sums) {
        for (int part = 0; part < Format.PARTS; part++) {
            if (at + part > 0) {
                code.fence(sums, columns);
            }
            for (int i = 0; i < sums.size(); i++) {
                Block block = blocks.get(i / rows);
                FloatLanes value = format.value(block, at, part);
                FloatLanes scale = format.scale(block, at);
                FloatLanes x = activations(columns, at + part * Lanes.COUNT, i % rows);
                sums.set(i, sums.get(i).plusProduct(scale == null ? value : value.times(scale), x));
            }
        }
    }

    private FloatLanes activations(Address columns, int slot, int row) {
        return columns.plus(slot * columnBytes + (long) row * Lanes.STEP).floats();
    }

    private Address scales(int stream) {
        return code.address(9).bounded().plus((long) stream * Format.SCALE_BYTES);
    }
}
