package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * One block's search for the cuts of top-k and top-p among a row's undecided tokens. It bisects the range of logits. An
 * end of the range moves on to the nearest token and the tokens outside leave the search, so n tokens take about log n
 * passes, each over half as many as the last.
 */
final class CutSearch {
    private static final int BY_COUNT = 0;
    private static final int BY_WEIGHT = 1;

    /** The row's first mask for this thread. */
    private final int masksAt;

    /** The chunks in which this thread has undecided tokens lie between these. */
    final int firstChunk;

    final int endChunk;

    CutSearch(SampledRow row, IntArray undecided, int masksAt) {
        int first = row.chunks;
        int end = 0;
        for (int chunk = 0; chunk < row.chunks; chunk++) {
            if (undecided.get(masksAt + chunk * Sample.THREADS) != 0) {
                first = Math.min(first, chunk);
                end = chunk + 1;
            }
        }
        this.masksAt = masksAt;
        firstChunk = first;
        endChunk = end;
    }

    int maskAt(int chunk) {
        return masksAt + chunk * Sample.THREADS;
    }

    /**
     * The logit from which undecided tokens are kept.
     *
     * @param above what the tokens above them measure, in the unit of the histogram
     * @param wanted what the first cut must leave, in that unit
     */
    float cut(
            KernelContext context,
            int lane,
            SampledRow row,
            FloatArray logits,
            IntArray undecided,
            IntArray open,
            float above,
            float wanted) {
        int firstMeasure = row.topK > 0 ? BY_COUNT : BY_WEIGHT;
        int endMeasure = Math.min(row.chunks, 1) * (row.topP < 1 ? BY_WEIGHT + 1 : BY_COUNT + 1);
        float low = row.largest - (Sample.BINS + 1) / row.inverseTemperature;
        for (int measure = firstMeasure; measure < endMeasure; measure++) {
            float share = 0;
            for (int chunk = firstChunk; chunk < endChunk; chunk++) {
                int mask = undecided.get(maskAt(chunk));
                open.set(maskAt(chunk), mask);
                // Top-p after top-k: every token that top-k left is undecided, so their weight is found here.
                int weighed = measure > firstMeasure ? mask : 0;
                for (int bit = 0; weighed >> bit != 0; bit++) {
                    if ((weighed >> bit & 1) != 0) {
                        float logit = logits.get(row.from + Sample.token(chunk, lane, bit));
                        share += logit >= low ? TornadoMath.exp(-row.depth(logit)) : 0;
                    }
                }
            }
            float left = Block.sum(context, lane, Sample.THREADS, share);
            float missing = measure > firstMeasure ? row.topP * left : wanted - above;
            low = bisect(context, lane, row, logits, open, measure, low, missing);
        }
        return low;
    }

    /** The largest logit at which the tokens from it upwards are some, and measure {@code wanted}; else {@code floor}. */
    private float bisect(
            KernelContext context,
            int lane,
            SampledRow row,
            FloatArray logits,
            IntArray open,
            int measure,
            float floor,
            float wanted) {
        float low = floor;
        float high = row.largest;
        float missing = wanted;
        while (low < high) {
            float middle = low + 0.5f * (high - low);
            float pivot = middle > low ? middle : high;
            float share = 0;
            float leastAbove = high;
            float largestBelow = low;
            for (int chunk = firstChunk; chunk < endChunk; chunk++) {
                int mask = open.get(maskAt(chunk));
                int inside = 0;
                for (int bit = 0; mask >> bit != 0; bit++) {
                    if ((mask >> bit & 1) != 0) {
                        float logit = logits.get(row.from + Sample.token(chunk, lane, bit));
                        int within = (logit >= low ? 1 : 0) * (logit <= high ? 1 : 0);
                        inside |= within << bit;
                        float amount = measure == BY_COUNT ? 1 : TornadoMath.exp(-row.depth(logit));
                        share += logit >= pivot ? within * amount : 0;
                        leastAbove = TornadoMath.min(leastAbove, logit >= pivot ? logit : high);
                        largestBelow = TornadoMath.max(largestBelow, logit >= pivot ? low : logit);
                    }
                }
                if (inside != mask) {
                    open.set(maskAt(chunk), inside);
                }
            }
            float upper = Block.sum(context, lane, Sample.THREADS, share);
            float needed = TornadoMath.max(missing, Float.MIN_NORMAL);
            float nearest = largest(context, lane, upper >= needed ? -leastAbove : largestBelow);
            low = upper >= needed ? -nearest : low;
            high = upper >= needed ? high : nearest;
            missing -= upper >= needed ? 0 : upper;
        }
        return low;
    }

    /** The largest of every thread's value, for every thread. */
    private static float largest(KernelContext context, int lane, float value) {
        float[] values = context.allocateFloatLocalArray(Sample.THREADS + Sample.FAN);
        values[lane] = value;
        Block.barrier(context);
        if (lane < Sample.FAN) {
            float part = value;
            for (int i = Sample.FAN; i < Sample.THREADS; i += Sample.FAN) {
                part = TornadoMath.max(part, values[lane + i]);
            }
            values[Sample.THREADS + lane] = part;
        }
        Block.barrier(context);
        float all = value;
        for (int i = 0; i < Sample.FAN; i++) {
            all = TornadoMath.max(all, values[Sample.THREADS + i]);
        }
        return all;
    }
}
