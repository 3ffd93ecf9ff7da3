package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** An output row with its draw. A token's depth is how far its logit lies below the largest, over the temperature. */
final class SampledRow {
    /** The row's tokens and chunks. It has none if it is past the batch, is not sampled, or holds a NaN. */
    final int width;

    final int chunks;

    /** Where it starts in the logits. */
    final int from;

    /** Where its draw starts in the batch metadata. */
    final int drawAt;

    final float largest;
    final float inverseTemperature;

    /** 0 if that cuts nothing. */
    final int topK;

    final float topP;
    final float minP;
    final int proposed;
    final int streamLow;
    final int streamHigh;

    SampledRow(IntArray params, IntArray metadata, FloatArray logits, IntArray ids, int row) {
        drawAt = params.get(Sample.DRAWS_AT) + row * params.get(Sample.DRAW_WORDS);
        int inverseBits = metadata.get(drawAt + BatchMetadata.INVERSE_TEMPERATURE);
        int best = ids.get(row * params.get(Sample.IDS_WIDTH));
        int sampled =
                (row < metadata.get(BatchMetadata.OUTPUTS) ? 1 : 0) * (inverseBits != 0 ? 1 : 0) * (best >= 0 ? 1 : 0);
        width = sampled * params.get(Sample.WIDTH);
        chunks = sampled * params.get(Sample.CHUNKS);
        from = row * params.get(Sample.WIDTH);
        largest = logits.get(from + sampled * best);
        inverseTemperature = floatOf(inverseBits);
        int k = metadata.get(drawAt + BatchMetadata.TOP_K);
        topK = k < width ? k : 0;
        topP = floatOf(metadata.get(drawAt + BatchMetadata.TOP_P));
        minP = floatOf(metadata.get(drawAt + BatchMetadata.MIN_P));
        proposed = sampled * metadata.get(drawAt + BatchMetadata.PROPOSAL_COUNT);
        streamLow = metadata.get(drawAt + BatchMetadata.STREAM);
        streamHigh = metadata.get(drawAt + BatchMetadata.STREAM + 1);
    }

    /** TornadoVM cannot cast bits. Exact from 2^-63 to 2^61; anything less comes out as about 2^-63, which cuts as 0 does. */
    private static float floatOf(int bits) {
        int shift = Math.min(Math.max((bits >> 23) - 64, 0), 124);
        float mantissa = (bits & 0x7FFFFF) | 0x800000;
        return mantissa * 0x1p-86f * (1L << (shift / 2)) * (1L << (shift - shift / 2));
    }

    /** 1 if top-k or top-p has a cut to find, else 0. */
    int searches() {
        return Math.max(topK > 0 ? 1 : 0, topP < 1 ? 1 : 0);
    }

    float depth(float logit) {
        return (largest - logit) * inverseTemperature;
    }

    /** After min-p. */
    float weight(float logit) {
        float weight = TornadoMath.exp(-depth(logit));
        return weight >= minP ? weight : 0;
    }

    /** The tokens of the proposal among those of one thread in one chunk, as a mask. */
    int proposedAmong(IntArray metadata, int chunk, int lane) {
        int mask = 0;
        for (int i = 0; i < proposed; i++) {
            int token = metadata.get(drawAt + BatchMetadata.PROPOSAL + i);
            int bit = token / Sample.THREADS % Sample.SPAN;
            mask |= (Sample.token(chunk, lane, bit) == token ? 1 : 0) << bit;
        }
        return mask;
    }
}
