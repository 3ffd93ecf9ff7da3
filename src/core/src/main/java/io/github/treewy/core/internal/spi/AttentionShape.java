package io.github.treewy.core.internal.spi;

import io.github.treewy.core.BadInputException;

/**
 * The heads of an attention layer. Query head h reads KV head {@code h / (heads / kvHeads)}.
 *
 * @param rotaryDim how many leading dimensions RoPE turns; dimension i pairs with {@code i + rotaryDim / 2}
 * @param ropeScaling what stretches RoPE over a longer context
 * @param gated whether each head has a gate for its result, as in Qwen3.5; a block drafter's have none
 * @param window if positive, a row sees only the shared slots that lie fewer than so many before its position
 */
public record AttentionShape(
        int heads,
        int kvHeads,
        int headDim,
        int rotaryDim,
        double ropeTheta,
        RopeScaling ropeScaling,
        boolean gated,
        int window) {
    /** Tokens in a KV page. */
    public static final int PAGE_TOKENS = 16;

    public AttentionShape {
        if (heads < 1 || kvHeads < 1 || headDim < 1 || heads % kvHeads != 0 || (long) heads * headDim > 1 << 24) {
            throw new BadInputException("attention cannot have " + heads + " query heads and " + kvHeads
                    + " KV heads of " + headDim + "; query heads must be a multiple of KV heads");
        }
        if (rotaryDim < 0 || rotaryDim > headDim || rotaryDim % 2 != 0 || !(ropeTheta > 0)) {
            throw new BadInputException("RoPE cannot turn " + rotaryDim + " of " + headDim + " dimensions with theta "
                    + ropeTheta + "; it needs an even count and a positive theta");
        }
    }

    public AttentionShape(int heads, int kvHeads, int headDim, int rotaryDim, double ropeTheta) {
        this(heads, kvHeads, headDim, rotaryDim, ropeTheta, RopeScaling.NONE);
    }

    /** Gated, with no window. */
    public AttentionShape(
            int heads, int kvHeads, int headDim, int rotaryDim, double ropeTheta, RopeScaling ropeScaling) {
        this(heads, kvHeads, headDim, rotaryDim, ropeTheta, ropeScaling, true, 0);
    }

    /** The same without gates. */
    public AttentionShape ungated(int slidingWindow) {
        return new AttentionShape(heads, kvHeads, headDim, rotaryDim, ropeTheta, ropeScaling, false, slidingWindow);
    }

    /** From one head's query to the next in the operation's input, where a gate follows its query. */
    public int queryStride() {
        return gated ? 2 * headDim : headDim;
    }

    /** The first shared slot that a row at this position sees. */
    public int firstSlot(int position) {
        return window > 0 ? Math.max(0, position - window + 1) : 0;
    }

    public int queryWidth() {
        return heads * headDim;
    }

    public int kvWidth() {
        return kvHeads * headDim;
    }

    /** One layer's K and V in a page. Their order within it is the back end's own. */
    public int pageElements() {
        return 2 * kvWidth() * PAGE_TOKENS;
    }

    /** Pair i turns by {@code position * frequencies[i]}, multiplied in fp32 as transformers does. */
    public float[] frequencies() {
        float[] frequencies = new float[rotaryDim / 2];
        for (int i = 0; i < frequencies.length; i++) {
            frequencies[i] = ropeScaling.frequency(i, (float) Math.pow(ropeTheta, 2f * i / rotaryDim));
        }
        return frequencies;
    }
}
