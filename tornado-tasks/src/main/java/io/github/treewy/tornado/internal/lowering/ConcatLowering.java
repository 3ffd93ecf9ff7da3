package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.Concat;
import io.github.treewy.tornado.internal.kernels.RowKernels;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launch of {@link Op.Concat}. */
record ConcatLowering(Emitter to, Bucket bucket) {
    void concat(Op.Concat op) {
        IntArray params = to.params()
                .with(Concat.WIDTH, op.in().width())
                .with(Concat.OUT_WIDTH, op.out().width())
                .with(Concat.OUT_COLUMN, op.column())
                .build();
        to.launch(
                Grid.covering(op.in().columns(), bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "concat",
                        Concat::concat,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.floats(op.in()),
                        to.floats(op.out())));
    }
}
