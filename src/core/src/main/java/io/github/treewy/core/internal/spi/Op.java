package io.github.treewy.core.internal.spi;

import io.github.treewy.core.Rule;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One operation on the rows of a batch. Capitals name fields of the {@link BatchMetadata} block. Activations are dense
 * F32 buffers; rows past the batch may hold anything, NaN included, and no result depends on them. An output is never
 * also an input, unless the operation says so. Sizes are arbitrary: none need be a multiple of a vector or a tile. A
 * back end may leave unwritten the result of a norm or a SwiGLU that only the products right after it read.
 */
public sealed interface Op {
    List<Buffer> buffers();

    /**
     * {@code out[r] = table[TOKEN(r) - firstToken]}. The table may hold a part of the vocabulary; a row whose token lies
     * outside it stays as it is.
     */
    record Embed(Weight table, Buffer out, int firstToken, int vocabulary) implements Op {
        public Embed(Weight table, Buffer out) {
            this(table, out, 0, table.rows());
        }

        @Override
        public List<Buffer> buffers() {
            return List.of(out);
        }
    }

    /** {@code out[r] = in[SOURCE(r)]} for every row, or with {@code outputs}, {@code out[i] = in[output(i)]}. */
    record Gather(Buffer in, Buffer out, boolean outputs) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, out);
        }
    }

    /** Copies each row into a wider one, from {@code column}. */
    record Concat(Buffer in, Buffer out, int column) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, out);
        }
    }

    /** {@code x * rsqrt(mean(x^2) + eps) * weight} of each row, written from {@code column} of a possibly wider row. */
    record RmsNorm(Buffer in, float[] weight, float eps, Buffer out, int column) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, out);
        }
    }

    /** The RMS norm of each head of {@code weight.length} values, times {@code SiLU(gate)}. */
    record GatedNorm(Buffer in, Buffer gate, float[] weight, float eps, Buffer out) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, gate, out);
        }
    }

    /**
     * {@code out[r] = weight in[r]}, or {@code +=} with {@code accumulate}. With {@code outputs} the row count is
     * OUTPUTS, which may be 0, and not ROWS. The result lies from {@code column} of a possibly wider row.
     */
    record MatMul(Weight weight, Buffer in, Buffer out, boolean accumulate, boolean outputs, int column) implements Op {
        public MatMul(Weight weight, Buffer in, Buffer out, boolean accumulate, boolean outputs) {
            this(weight, in, out, accumulate, outputs, 0);
        }

        @Override
        public List<Buffer> buffers() {
            return List.of(in, out);
        }
    }

    /** Each row becomes its sum over the ranks, in place. */
    record AllReduce(Collective ranks, Buffer rows) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(rows);
        }
    }

    /** {@code gate = SiLU(gate) * up}, in place. */
    record SwiGlu(Buffer gate, Buffer up) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(gate, up);
        }
    }

    /** {@code out[r] += sigmoid(gate[r]) * in[r]}, where {@code gate} has one column. */
    record GatedAdd(Buffer in, Buffer gate, Buffer out) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, gate, out);
        }
    }

    /**
     * Routed experts: {@code out[r] += sum_e p_e down_e (SiLU(gate_e in[r]) * up_e in[r])} over the {@code active}
     * largest {@code p = softmax(scores[r])}, scaled to sum to 1 with {@code renormalise}. Rows are grouped by expert, so
     * an expert's weights are read once. The weights of one list share a type and a shape. The lists may hold only
     * the experts from {@code firstExpert} on; the others are chosen and weighed as usual, and add nothing.
     */
    record Experts(
            Buffer in,
            Buffer scores,
            List<Weight> gates,
            List<Weight> ups,
            List<Weight> downs,
            int active,
            boolean renormalise,
            Buffer out,
            int firstExpert)
            implements Op {
        public Experts(
                Buffer in,
                Buffer scores,
                List<Weight> gates,
                List<Weight> ups,
                List<Weight> downs,
                int active,
                boolean renormalise,
                Buffer out) {
            this(in, scores, gates, ups, downs, active, renormalise, out, 0);
        }

        @Override
        public List<Buffer> buffers() {
            return List.of(in, scores, out);
        }
    }

    /**
     * The depthwise convolution along each row's ancestors, then SiLU, split into q, k and v. Each q and k head is
     * scaled by {@code rsqrt(sum of squares + 1e-6)}, and q also by {@code 1 / sqrt(dk)}. A row with a WINDOW saves its
     * input there; no tap of the same step reads that item.
     *
     * @param weights {@code [channels][taps + 1]}: the last weighs the row itself, the one before it tap 0, and so on
     */
    record TreeConvolution(DeltaShape shape, Buffer in, float[] weights, Region windows, Buffer q, Buffer k, Buffer v)
            implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(in, windows.pool(), q, k, v);
        }
    }

    /** In place: {@code a = rate * softplus(a + bias)}, the log-decay g, and {@code b = sigmoid(b)}, beta. */
    record DeltaGates(Buffer a, Buffer b, float[] rate, float[] bias) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(a, b);
        }
    }

    /**
     * What both forms of the delta rule read and write, a row a node: q, k {@code [Hk][dk]}; v, o, u {@code [Hv][dv]};
     * g, beta {@code [Hv]}. The pseudo-values u are written only where a caller wants them.
     */
    record DeltaRows(
            Buffer q,
            Buffer k,
            Buffer v,
            Buffer g,
            Buffer beta,
            Buffer o,
            @Nullable Buffer u) {
        List<Buffer> with(Buffer... pools) {
            List<Buffer> all = new ArrayList<>(List.of(q, k, v, g, beta, o));
            if (u != null) {
                all.add(u);
            }
            all.addAll(List.of(pools));
            return all;
        }
    }

    /**
     * TreeWY: last round's commit and this round's verification, in one pass over each sequence's state {@code
     * [Hv][dk][dv]} (F32 or BF16) at item STATE, which counts as zero with ZERO_STATE whatever it holds.
     *
     * <ol>
     *   <li>The PENDING items of the log are a chain of accepted nodes below the stored state and above every root. With
     *       WRITE_STATE, the state at their end is written back, also if the sequence has no rows. Without, the state is only
     *       read.
     *   <li>Each row gets its o. A row with a STORE saves its k, u and g in that item of the log, which is not pending.
     *   <li>With PREFILL, which comes with WRITE_STATE, the rows are a chain that is already accepted, and the state that is
     *       written is the one after its last row.
     * </ol>
     */
    record TreeDelta(DeltaShape shape, Rule rule, DeltaRows rows, Region states, Region log) implements Op {
        @Override
        public List<Buffer> buffers() {
            return rows.with(states.pool(), log.pool());
        }
    }

    /**
     * The baseline: the recurrence node by node, in row order. A row starts from its parent's STORE item of {@code
     * states}, or a root from STATE (zero with ZERO_STATE), and leaves its state in its own STORE. That may be the item
     * that it starts from, if no later row needs it. With PREFILL the rows are a chain and every STORE is STATE.
     */
    record SnapshotDelta(DeltaShape shape, Rule rule, DeltaRows rows, Region states) implements Op {
        @Override
        public List<Buffer> buffers() {
            return rows.with(states.pool());
        }
    }

    /**
     * Attention over paged KV (F32 or BF16). Slot s of a sequence lies in page {@code PAGES[s / PAGE_TOKENS]};
     * slots never written may hold anything.
     *
     * <ol>
     *   <li>Each of the sequence's MOVES copies one slot to a lower one, in order. This commits last round's path.
     *   <li>q and k heads get an RMS norm, then RoPE at POSITION. k and v go to slot {@code SHARED + TAIL}.
     *   <li>A row attends, with scale {@code 1 / sqrt(headDim)}, to the slots below SHARED, within any window, and to each slot {@code SHARED
     *       + i} whose bit i is set in its mask. A gated result is multiplied by {@code sigmoid(gate)}.
     * </ol>
     *
     * @param queryAndGate {@code [heads][2][headDim]} a row, or only queries. The operation may overwrite it, and {@code k}.
     */
    record TreeAttention(
            AttentionShape shape,
            Buffer queryAndGate,
            Buffer k,
            Buffer v,
            float[] queryNorm,
            float[] keyNorm,
            float eps,
            Region cache,
            Buffer out)
            implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(queryAndGate, k, v, cache.pool(), out);
        }
    }

    /** The part of {@link TreeAttention} that writes the cache: the moves, then k and v. It may overwrite {@code k}. */
    record StoreKv(AttentionShape shape, Buffer k, Buffer v, float[] keyNorm, float eps, Region cache) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(k, v, cache.pool());
        }
    }

    /**
     * For each of the OUTPUTS rows, the {@code ids.width()} largest logits, largest first and the lower id first among
     * equals: their ids (I32) and their log-softmax over the whole row. A row that holds a NaN gets -1 as its first id.
     * On a device that has {@link Sample}, the rows of {@code logProbabilities} may be wider, to hold its results too.
     */
    record TopK(Buffer logits, Buffer ids, Buffer logProbabilities) implements Op {
        @Override
        public List<Buffer> buffers() {
            return List.of(logits, ids, logProbabilities);
        }
    }

    /**
     * For each of the OUTPUTS rows that has a {@link Draw}, all that the host needs to sample it. A device that {@link
     * Backend.Device#sharesHostMemory shares the host's memory} does without this operation.
     *
     * <ol>
     *   <li>A token weighs {@code exp((logit - largest) / temperature)}, or 0 if that exponent is {@code -REACH} or less.
     *   <li>Top-k, then top-p of what is left, then min-p set weights to 0. Tokens that tie at a cut are all kept.
     *   <li>The tokens outside the proposal race: the largest {@code weight / -log(u)} wins, where u is SplitMix64's
     *       output number {@code token + 1} from the seed {@code stream}, as its top 52 bits plus a half, over 2^52.
     * </ol>
     *
     * The results lie from {@code column} of a row of {@code out}. They may be anything if a logit is NaN or +infinity.
     *
     * @param ids from {@link TopK} on the same logits
     */
    record Sample(Buffer logits, Buffer ids, Buffer out, int column) implements Op {
        /** What this drops of a million tokens is less likely than 2^-26, which fp32 could not add to the rest. */
        public static final int REACH = 32;

        /** The id of the race's winner, or -1 if no token outside the proposal has weight. */
        public static final int WINNER = 0;

        public static final int WINNER_WEIGHT = 1;
        /** The sum of the weights outside the proposal. */
        public static final int OUTSIDE_WEIGHT = 2;
        /** The weight of each token of the proposal, in its order. */
        public static final int PROPOSAL_WEIGHTS = 3;

        /** The results in a row. */
        public static int columns(Limits limits) {
            return PROPOSAL_WEIGHTS + limits.proposed();
        }

        @Override
        public List<Buffer> buffers() {
            return List.of(logits, ids, out);
        }
    }
}
