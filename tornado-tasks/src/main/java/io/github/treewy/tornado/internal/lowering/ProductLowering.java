package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.kernels.MatMul;
import io.github.treewy.tornado.internal.kernels.Operand;
import io.github.treewy.tornado.internal.kernels.Segments;
import io.github.treewy.tornado.internal.kernels.Slab;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/** The launches that multiply one input by several matrices. */
final class ProductLowering {
    /** Split-K aims at so many blocks, about one for each multiprocessor of a large GPU. */
    private static final int BLOCKS = 96;

    private static final float[] NO_NORM = new float[Operand.STRETCH];

    static {
        Arrays.fill(NO_NORM, 1);
    }

    /** {@code values}, with the RMS norm of each head of {@code norm.length}, times {@code SiLU(gate)}. */
    record Input(FloatArray values, @Nullable FloatArray gate, float @Nullable [] norm, float eps) {}

    /**
     * The rows of an input.
     *
     * @param stored those of the input's array
     * @param routing of the experts, or null for a dense product
     * @param unsorted whether the input has the batch's own rows, and not those of the routing
     */
    record Rows(
            int most, int stored, boolean outputs, @Nullable IntArray routing, boolean unsorted) {}

    /** A part of a matrix, or of a list of experts like {@code weight}, and where its results go. */
    record Segment(Weight weight, WeightStore.Part part, FloatArray out, long width, int column, int finish) {}

    private final Emitter to;
    private final Input input;
    private final Rows rows;
    private final int columns;
    private float[] rates = NO_NORM;
    private float[] biases = NO_NORM;

    ProductLowering(Emitter to, Input input, Rows rows, int columns) {
        this.to = to;
        this.input = input;
        this.rows = rows;
        this.columns = columns;
        // The kernels read whole slabs, and drop what lies past a row.
        int spare = -columns & (Slab.COLUMNS - 1);
        long read = (long) rows.stored * columns + spare;
        to.array(input.values).reserve(read);
        to.array(gate()).reserve(read);
        if (input.norm != null) {
            to.workspace().vectors().reserve((long) to.workspace().offsetOf(input.norm) + input.norm.length + spare);
        }
    }

    /** The vectors of a segment that finishes with {@link Segments#DECAY}. */
    void decay(float[] rate, float[] bias) {
        rates = rate;
        biases = bias;
    }

    /** Starts the parameters of a launch that reads a matrix. */
    static Emitter.ParamsBuilder reading(Emitter.ParamsBuilder params, Weight weight) {
        int[] levels = SlabPacker.of(weight.type()).levels();
        for (int i = 0; i < levels.length; i++) {
            params.with(MatMul.LEVELS_AT + i, levels[i]);
        }
        return params.with(Operand.COLUMNS, weight.columns());
    }

    void multiply(List<Segment> segments) {
        List<List<Segment>> launches = new ArrayList<>();
        for (Segment segment : segments) {
            if (launches.isEmpty() || !follows(launches.getLast(), segment)) {
                launches.add(new ArrayList<>());
            }
            launches.getLast().add(segment);
        }
        boolean fused = rows.most == 1 && rows.routing == null && columns <= Operand.PIECE;
        int prepared = -1;
        for (List<Segment> launch : launches) {
            int largest = largest(launch.getFirst().weight);
            if (!fused && largest != prepared) {
                prepare(largest);
                prepared = largest;
            }
            launch(launch, largest, fused);
        }
    }

    /** Whether a segment can be the next of a launch. TornadoVM's scheduler hangs if a task writes an array twice. */
    private boolean follows(List<Segment> launch, Segment next) {
        Segment last = launch.getLast();
        return rows.routing == null
                && launch.size() < Segments.MOST
                && next.finish != Segments.ADD
                && next.weight.type() == last.weight.type()
                && next.part.array().equals(last.part.array())
                && launch.stream().noneMatch(it -> to.array(it.out).equals(to.array(next.out)));
    }

    /** The {@link Operand#LARGEST} for a weight. Weights whose codes are floats meet fp32. */
    private int largest(Weight weight) {
        Activations activations = to.workspace().activations();
        if (!SlabPacker.of(weight.type()).integers()) {
            return 0;
        }
        return switch (activations) {
            case F32 -> 0;
            case INT16 -> Operand.LARGEST_INT16;
            case INT8 -> Byte.MAX_VALUE;
        };
    }

    /** Without dp4a, rounded activations are multiplied as floats. */
    private int mode(int largest) {
        if (to.cuda() == 0) {
            return Operand.PORTABLE_FLOATS;
        }
        return largest == 0 ? Operand.CUDA_FLOATS : largest == Operand.LARGEST_INT16 ? Operand.INT16 : Operand.INT8;
    }

    private void prepare(int largest) {
        int mode = mode(largest);
        to.launch(
                new Grid(Math.ceilDiv(columns, Operand.PIECE), rows.most, 1, Operand.THREADS),
                createPackage(
                        "prepare",
                        Operand::prepare,
                        CONTEXT,
                        params(largest).build(),
                        batch(),
                        to.metadata(),
                        to.vectors(),
                        input.values,
                        gate(),
                        words(mode),
                        floats(mode),
                        mode));
    }

    private void launch(List<Segment> segments, int largest, boolean fused) {
        Segment first = segments.getFirst();
        Emitter.ParamsBuilder params = reading(params(largest), first.weight);
        FloatArray[] outs = new FloatArray[Segments.MOST];
        int tiles = 0;
        for (int i = 0; i < Segments.MOST; i++) {
            outs[i] = i < segments.size() ? segments.get(i).out : to.scratch("unused result " + i, 1);
            params.with(Segments.at(i, Segments.FIRST_ROW), (long) tiles * Slab.ROWS)
                    .with(Segments.at(i, Segments.WEIGHTS_AT), 0);
            if (i < segments.size()) {
                Segment it = segments.get(i);
                int height = rows.routing == null ? it.part.count() : it.weight.rows();
                params.with(Segments.at(i, Segments.ROWS), height)
                        .with(Segments.at(i, Segments.WEIGHTS_AT), it.part.offset())
                        .with(Segments.at(i, Segments.OUT_WIDTH), it.width)
                        .with(Segments.at(i, Segments.OUT_COLUMN), it.column)
                        .with(Segments.at(i, Segments.FINISH), it.finish);
                if (it.finish == Segments.DECAY) {
                    params.with(Segments.RATES_AT, to.workspace().offsetOf(rates) + (long) it.column)
                            .with(Segments.BIASES_AT, to.workspace().offsetOf(biases) + (long) it.column);
                }
                tiles += SlabPacker.tiles(height);
            }
        }
        int batches = rows.routing == null ? Math.ceilDiv(rows.most, MatMul.BATCH) : rows.most;
        int split = split((long) tiles * batches);
        int blocks = Math.ceilDiv(tiles, MatMul.WARPS >> split);
        params.with(MatMul.BLOCKS, blocks).with(MatMul.SPLIT, split);
        if (rows.routing != null) {
            params.with(MatMul.EXPERTS, first.part.count()).with(MatMul.FIRST_EXPERT, first.part.first());
        }
        Grid grid = new Grid(batches, blocks, 1, MatMul.THREADS);
        LongArray weights = to.words(first.part.array());
        int format = SlabPacker.of(first.weight.type()).format();
        int mode = mode(largest);
        boolean dot = mode >= Operand.INT8;
        to.launch(
                grid,
                fused
                        ? createPackage(
                                dot ? "dotRow" : "multiplyRow",
                                dot ? MatMul::dotRow : MatMul::multiplyRow,
                                CONTEXT,
                                params.build(),
                                to.metadata(),
                                to.vectors(),
                                weights,
                                input.values,
                                gate(),
                                outs[0],
                                outs[1],
                                outs[2],
                                outs[3],
                                format,
                                mode)
                        : createPackage(
                                dot ? "dotRows" : "multiplyRows",
                                dot ? MatMul::dotRows : MatMul::multiplyRows,
                                CONTEXT,
                                params.build(),
                                batch(),
                                to.metadata(),
                                to.vectors(),
                                weights,
                                words(mode),
                                floats(mode),
                                outs[0],
                                outs[1],
                                outs[2],
                                outs[3],
                                format,
                                mode));
    }

    /** The {@link MatMul#SPLIT}. A block holds four slabs of 16 rows, which is work for four warps of a tile. */
    private int split(long tiles) {
        int split = 0;
        while ((MatMul.WARPS >> split) > (rows.most > 8 && rows.routing == null ? 2 : 1)
                && (Slab.COLUMNS << split) < columns
                && (tiles << split) < (long) BLOCKS * MatMul.WARPS) {
            split++;
        }
        return split;
    }

    private Emitter.ParamsBuilder params(int largest) {
        int head = input.norm == null ? 0 : input.norm.length;
        return to.params()
                .with(Operand.COLUMNS, columns)
                .with(Operand.COUNT_AT, rows.outputs ? BatchMetadata.OUTPUTS : BatchMetadata.ROWS)
                .with(Operand.CAPACITY, rows.most)
                .with(Operand.HEAD, head)
                .with(Operand.HEAD_MASK, head == columns ? -1 : Math.max(head, Operand.STRETCH) - 1)
                .with(Operand.NORM_AT, input.norm == null ? NO_NORM : input.norm)
                .with(Operand.EPS, Float.floatToIntBits(input.eps))
                .with(Operand.GATED, input.gate != null)
                .with(Operand.LARGEST, largest)
                .with(Operand.UNSORTED, rows.unsorted);
    }

    private IntArray batch() {
        return rows.routing == null ? to.metadata() : rows.routing;
    }

    private FloatArray gate() {
        return input.gate == null ? input.values : input.gate;
    }

    private LongArray words(int mode) {
        return to.words(to.workspace()
                .scratch("operand words", Buffer.Type.I64, Slab.PAD / Long.BYTES + runs() * Operand.words(mode)));
    }

    private FloatArray floats(int mode) {
        return to.scratch("operand floats", Slab.PAD / Float.BYTES + runs() * Operand.floats(mode));
    }

    /** With room for the spare rows that a block may read. */
    private long runs() {
        return ((long) Math.ceilDiv(columns, Slab.COLUMNS) * rows.most + MatMul.BATCH) * Slab.RUNS;
    }
}
