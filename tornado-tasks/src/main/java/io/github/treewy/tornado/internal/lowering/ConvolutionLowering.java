package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.TreeConvolution;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launch of the convolution before the delta rule. */
record ConvolutionLowering(Emitter to, Bucket bucket) {
    void convolution(Op.TreeConvolution op) {
        DeltaShape shape = op.shape();
        Buffer windows = op.windows().pool();
        IntArray params = to.params()
                .with(TreeConvolution.KEY_HEADS, shape.keyHeads())
                .with(TreeConvolution.VALUE_HEADS, shape.valueHeads())
                .with(TreeConvolution.DK, shape.dk())
                .with(TreeConvolution.DV, shape.dv())
                .with(TreeConvolution.TAPS, op.weights().length / shape.channels() - 1)
                .with(TreeConvolution.WEIGHTS_AT, op.weights())
                .with(TreeConvolution.WINDOW_STRIDE, windows.width())
                .with(TreeConvolution.WINDOW_OFFSET, op.windows().offset())
                .build();
        to.launch(
                new Grid(2 * shape.keyHeads() + shape.valueHeads(), bucket.rows(), 1, TreeConvolution.THREADS),
                createPackage(
                        "treeConvolution",
                        TreeConvolution::treeConvolution,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.vectors(),
                        to.floats(op.in()),
                        to.floats(windows),
                        to.halves(windows),
                        to.floats(op.q()),
                        to.floats(op.k()),
                        to.floats(op.v()),
                        narrow(windows)));
    }
}
