package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.RowKernels;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches of the operations that work row by row. */
record RowLowering(Emitter to, Bucket bucket) {
    private static final int WIDE_NORM = 1024;
    private static final int WIDE_NORM_THREADS = 256;

    void gather(Op.Gather op) {
        BatchMetadata layout = to.workspace().layout();
        IntArray params = params(op.out().columns(), op.outputs() ? BatchMetadata.OUTPUTS : BatchMetadata.ROWS)
                .with(RowKernels.SOURCES_AT, op.outputs() ? layout.outputsAt() : layout.rowsAt() + BatchMetadata.SOURCE)
                .with(RowKernels.SOURCE_STRIDE, op.outputs() ? 1 : layout.rowWords())
                .build();
        to.launch(
                Grid.covering(op.out().columns(), op.outputs() ? bucket.outputs() : bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "gather",
                        RowKernels::gather,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.floats(op.in()),
                        to.floats(op.out())));
    }

    void swiGlu(Op.SwiGlu op) {
        int width = op.gate().columns();
        to.launch(
                Grid.covering(width, bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "swiGlu",
                        RowKernels::swiGlu,
                        CONTEXT,
                        params(width, BatchMetadata.ROWS).build(),
                        to.metadata(),
                        to.floats(op.gate()),
                        to.floats(op.up())));
    }

    void gatedAdd(Op.GatedAdd op) {
        int width = op.out().columns();
        to.launch(
                Grid.covering(width, bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "gatedAdd",
                        RowKernels::gatedAdd,
                        CONTEXT,
                        params(width, BatchMetadata.ROWS).build(),
                        to.metadata(),
                        to.floats(op.in()),
                        to.floats(op.gate()),
                        to.floats(op.out())));
    }

    void deltaGates(Op.DeltaGates op) {
        int heads = op.a().columns();
        IntArray params = params(heads, BatchMetadata.ROWS)
                .with(RowKernels.WEIGHTS_AT, op.rate())
                .with(RowKernels.BIASES_AT, op.bias())
                .build();
        to.launch(
                Grid.covering(heads, bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "deltaGates",
                        RowKernels::deltaGates,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.vectors(),
                        to.floats(op.a()),
                        to.floats(op.b())));
    }

    void norm(Buffer in, @Nullable Buffer gate, float[] weight, float eps, Buffer out, int column) {
        IntArray params = params(in.columns(), BatchMetadata.ROWS)
                .with(RowKernels.HEAD, weight.length)
                .with(RowKernels.WEIGHTS_AT, weight)
                .with(RowKernels.EPS_AT, new float[] {eps})
                .with(RowKernels.OUT_WIDTH, out.width())
                .with(RowKernels.OUT_COLUMN, column)
                .with(RowKernels.GATED, gate != null)
                .build();
        int threads = weight.length < WIDE_NORM ? RowKernels.THREADS : WIDE_NORM_THREADS;
        to.launch(
                new Grid(in.columns() / weight.length, bucket.rows(), 1, threads),
                createPackage(
                        "rmsNorm",
                        RowKernels::rmsNorm,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.vectors(),
                        to.floats(in),
                        to.floats(gate == null ? in : gate),
                        to.floats(out),
                        threads));
    }

    private Emitter.ParamsBuilder params(int width, int countAt) {
        return to.params().with(RowKernels.WIDTH, width).with(RowKernels.COUNT_AT, countAt);
    }
}
