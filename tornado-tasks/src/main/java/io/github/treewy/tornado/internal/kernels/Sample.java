package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * {@link Op.Sample} in three launches, with no sort, and no atomic that could make a sum differ from run to run.
 *
 * <ol>
 *   <li>A histogram of the tokens by {@linkplain SampledRow depth} brackets the cut.
 *   <li>The tokens above the bracket race. Those within it are marked as undecided.
 *   <li>One block finds the exact cut among the undecided, and ends the race.
 * </ol>
 *
 * A thread has {@link #SPAN} tokens in each chunk of a row, and a set of them is the bits of a mask.
 */
public final class Sample {
    public static final int THREADS = 256;

    /** A mask's sign bit stays clear. */
    static final int SPAN = 31;

    /** A reduction over the block has two levels of this many values. */
    static final int FAN = 16;

    public static final int CHUNK = SPAN * THREADS;

    /** A bin is one unit of depth. */
    public static final int BINS = Op.Sample.REACH;

    public static final int HEAT_WORDS = Heat.WORDS;

    // Fields of a bracket: the depths at which it starts and ends, then what CutSearch.cut takes.
    private static final int START = 0;
    private static final int END = 1;
    private static final int ABOVE = 2;
    private static final int WANTED = 3;
    public static final int BRACKET_WORDS = 4;

    public static final int WIDTH = KernelParams.OWN;
    public static final int CHUNKS = KernelParams.OWN + 1;
    public static final int IDS_WIDTH = KernelParams.OWN + 2;
    public static final int DRAWS_AT = KernelParams.OWN + 3;
    public static final int DRAW_WORDS = KernelParams.OWN + 4;
    public static final int OUT_WIDTH = KernelParams.OWN + 5;
    public static final int OUT_COLUMN = KernelParams.OWN + 6;

    private Sample() {}

    static int token(int chunk, int lane, int bit) {
        return chunk * CHUNK + bit * THREADS + lane;
    }

    /** A block for each chunk (x) of each row (y): the tokens in each bin if there is a top-k, else their weight. */
    public static void binChunks(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray logits,
            IntArray ids,
            FloatArray histograms) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int chunk = context.groupIdx;
        SampledRow row = new SampledRow(params, metadata, logits, ids, context.groupIdy);
        int length = row.searches() * Math.min(CHUNK, Math.max(0, row.width - chunk * CHUNK));
        int bins = length > 0 ? BINS : 0;

        // Each thread has a column of its own.
        float[] columns = context.allocateFloatLocalArray(BINS * THREADS);
        for (int bin = 0; bin < bins; bin++) {
            columns[bin * THREADS + lane] = 0;
        }
        for (int i = lane; i < length; i += THREADS) {
            float depth = row.depth(logits.get(row.from + chunk * CHUNK + i));
            if (depth < BINS) {
                columns[Math.max(0, (int) depth) * THREADS + lane] += row.topK > 0 ? 1 : TornadoMath.exp(-depth);
            }
        }
        Block.barrier(context);

        // A thread sums BINS columns of one bin. Neighbours start at different columns, and so in different banks.
        float[] parts = context.allocateFloatLocalArray(THREADS);
        int ownBin = lane % BINS;
        float part = 0;
        for (int i = 0; i < bins; i++) {
            part += columns[ownBin * THREADS + lane - ownBin + (lane + i) % BINS];
        }
        parts[lane] = part;
        Block.barrier(context);
        if (lane < bins) {
            float sum = 0;
            for (int i = 0; i < THREADS; i += BINS) {
                sum += parts[lane + i];
            }
            histograms.set((context.groupIdy * row.chunks + chunk) * BINS + lane, sum);
        }
    }

    /** A block for each chunk (x) of each row (y). Each finds the same bracket. */
    public static void raceChunks(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray logits,
            IntArray ids,
            FloatArray histograms,
            FloatArray brackets,
            IntArray undecided,
            FloatArray heats) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int chunk = context.groupIdx;
        int output = context.groupIdy;
        SampledRow row = new SampledRow(params, metadata, logits, ids, output);
        int bins = row.width > 0 ? row.searches() * BINS : 0;

        float[] histogram = context.allocateFloatLocalArray(BINS);
        if (lane < bins) {
            float sum = 0;
            for (int other = 0; other < row.chunks; other++) {
                sum += histograms.get((output * row.chunks + other) * BINS + lane);
            }
            histogram[lane] = sum;
        }
        Block.barrier(context);
        float total = 0;
        for (int bin = 0; bin < bins; bin++) {
            total += histogram[bin];
        }
        float wanted = row.topK > 0 ? row.topK : row.topP * total;
        int cutBin = BINS - bins;
        float above = 0;
        float reached = 0;
        for (int bin = 0; bin < bins; bin++) {
            reached += histogram[bin];
            cutBin += reached < wanted ? 1 : 0;
            above = reached < wanted ? reached : above;
        }
        // Counts cannot tell where top-p cuts what top-k leaves, so with both, no token is sure.
        int both = (row.topK > 0 ? 1 : 0) * (row.topP < 1 ? 1 : 0);
        float start = (1 - both) * cutBin;
        float end = Math.min(cutBin + 1, BINS);

        int proposed = row.proposedAmong(metadata, chunk, lane);
        int marks = 0;
        Heat heat = new Heat();
        int length = Math.min(CHUNK, row.width - chunk * CHUNK);
        for (int bit = 0; bit * THREADS + lane < length; bit++) {
            int token = token(chunk, lane, bit);
            float logit = logits.get(row.from + token);
            float depth = row.depth(logit);
            int sure = depth < start ? 1 : 0;
            marks |= ((depth < end ? 1 : 0) - sure) << bit;
            if (sure > (proposed >> bit & 1)) {
                heat.enter(row, token, logit);
            }
        }
        heat.join(context, lane);
        if (row.width > 0) {
            int slot = output * row.chunks + chunk;
            undecided.set(slot * THREADS + lane, marks);
            if (lane == 0) {
                heat.store(heats, slot);
            }
            if (lane + chunk == 0) {
                brackets.set(output * BRACKET_WORDS + START, start);
                brackets.set(output * BRACKET_WORDS + END, end);
                brackets.set(output * BRACKET_WORDS + ABOVE, (1 - both) * above);
                brackets.set(output * BRACKET_WORDS + WANTED, wanted);
            }
        }
    }

    /** A block for each row (x). */
    public static void raceRows(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray logits,
            IntArray ids,
            FloatArray brackets,
            IntArray undecided,
            IntArray open,
            FloatArray heats,
            FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int output = context.groupIdx;
        SampledRow row = new SampledRow(params, metadata, logits, ids, output);
        int bracket = output * BRACKET_WORDS;
        CutSearch search = new CutSearch(row, undecided, output * row.chunks * THREADS + lane);
        float cut = search.cut(
                context,
                lane,
                row,
                logits,
                undecided,
                open,
                brackets.get(bracket + ABOVE),
                brackets.get(bracket + WANTED));

        Heat heat = new Heat();
        for (int chunk = lane; chunk < row.chunks; chunk += THREADS) {
            heat.addStored(heats, output * row.chunks + chunk);
        }
        for (int chunk = search.firstChunk; chunk < search.endChunk; chunk++) {
            int mask = undecided.get(search.maskAt(chunk)) & ~row.proposedAmong(metadata, chunk, lane);
            for (int bit = 0; mask >> bit != 0; bit++) {
                if ((mask >> bit & 1) != 0) {
                    int token = token(chunk, lane, bit);
                    float logit = logits.get(row.from + token);
                    if (logit >= cut) {
                        heat.enter(row, token, logit);
                    }
                }
            }
        }
        heat.join(context, lane);

        int to = output * params.get(OUT_WIDTH) + params.get(OUT_COLUMN);
        for (int i = lane; i < row.proposed; i += THREADS) {
            float logit = logits.get(row.from + metadata.get(row.drawAt + BatchMetadata.PROPOSAL + i));
            float limit = brackets.get(bracket + (logit >= cut ? END : START));
            out.set(to + Op.Sample.PROPOSAL_WEIGHTS + i, row.depth(logit) < limit ? row.weight(logit) : 0);
        }
        if (lane < Math.min(1, row.width)) {
            int winner = (int) heat.winner[0];
            float weight = row.weight(logits.get(row.from + Math.max(0, winner)));
            out.set(to + Op.Sample.WINNER, winner);
            out.set(to + Op.Sample.WINNER_WEIGHT, winner < 0 ? 0 : weight);
            out.set(to + Op.Sample.OUTSIDE_WEIGHT, heat.weight[0]);
        }
    }
}
