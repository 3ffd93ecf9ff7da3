package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** The convolution along ancestors, SiLU, and the norm of q and k. */
public final class TreeConvolution {
    public static final int THREADS = 32;

    public static final int KEY_HEADS = KernelParams.OWN;
    public static final int VALUE_HEADS = KernelParams.OWN + 1;
    public static final int DK = KernelParams.OWN + 2;
    public static final int DV = KernelParams.OWN + 3;
    public static final int TAPS = KernelParams.OWN + 4;
    public static final int WEIGHTS_AT = KernelParams.OWN + 5;
    public static final int WINDOW_STRIDE = KernelParams.OWN + 6;
    public static final int WINDOW_OFFSET = KernelParams.OWN + 7;

    private static final float EPS = 1e-6f;

    private TreeConvolution() {}

    /** A block for each head (x) of each row (y): the heads of q, then of k, then of v. */
    public static void treeConvolution(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray vectors,
            FloatArray in,
            FloatArray windows,
            ShortArray halfWindows,
            FloatArray q,
            FloatArray k,
            FloatArray v,
            int narrow) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int unit = context.groupIdx;
        int row = context.groupIdy;
        int keyHeads = params.get(KEY_HEADS);
        int dk = params.get(DK);
        int taps = params.get(TAPS);
        int keyWidth = keyHeads * dk;
        int valueWidth = params.get(VALUE_HEADS) * params.get(DV);
        int channels = 2 * keyWidth + valueWidth;
        int part = Math.min(unit / keyHeads, 2);
        int size = part < 2 ? dk : params.get(DV);
        int inPart = (unit - part * keyHeads) * size;
        int to = row * (part < 2 ? keyWidth : valueWidth) + inPart;
        int length = row < metadata.get(BatchMetadata.ROWS) ? size : 0;
        int fields = KernelParams.rowAt(params, row);
        int window = metadata.get(fields + BatchMetadata.WINDOW);
        int windowStride = params.get(WINDOW_STRIDE);

        float squares = 0;
        for (int i = lane; i < length; i += THREADS) {
            int channel = part * keyWidth + inPart + i;
            int inWindow = params.get(WINDOW_OFFSET) + channel;
            int lastWeight = params.get(WEIGHTS_AT) + channel * (taps + 1) + taps;
            float own = in.get(row * channels + channel);
            float sum = own * vectors.get(lastWeight);
            for (int tap = 0; tap < taps; tap++) {
                int source = metadata.get(fields + BatchMetadata.TAPS + tap);
                float earlier = 0;
                if (source >= 0) {
                    earlier = in.get(source * channels + channel);
                } else if (source < BatchMetadata.NONE) {
                    earlier = Halves.load(windows, halfWindows, narrow, (-2 - source) * windowStride + inWindow);
                }
                sum += earlier * vectors.get(lastWeight - 1 - tap);
            }
            if (window >= 0) {
                Halves.store(windows, halfWindows, narrow, window * windowStride + inWindow, own);
            }
            float value = RowKernels.silu(sum);
            squares += value * value;
            if (part == 0) {
                q.set(to + i, value);
            } else if (part == 1) {
                k.set(to + i, value);
            } else {
                v.set(to + i, value);
            }
        }

        float scale = 1 / TornadoMath.sqrt(Block.sum(context, lane, THREADS, squares) + EPS);
        int normed = part < 2 ? length : 0;
        for (int i = lane; i < normed; i += THREADS) {
            if (part == 0) {
                q.set(to + i, q.get(to + i) * scale / TornadoMath.sqrt((float) dk));
            } else {
                k.set(to + i, k.get(to + i) * scale);
            }
        }
    }
}
